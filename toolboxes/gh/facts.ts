/** What the host's `gh-login` probe tells the toolbox. */
export interface LoginFacts {
  /** In lower case, and with its port if it has one. */
  host: string;
  /** The repositories of the workspace's trusted remotes on that host, by each remote's URL as it is written. */
  remotes: Record<string, string>;
}
