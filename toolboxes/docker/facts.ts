/** The paths of the PEM files for an engine on TCP. */
export interface EngineCertificates {
  ca: string;
  cert: string;
  key: string;
}

export type EngineAddress = { socket: string } | { host: string; port: number; tls: EngineCertificates };

/** What the `docker-engine` probe tells docker's owner. */
export interface DockerFacts {
  /** `source` is the setting that named the engine. `problem` holds the fix. */
  engine: { address: EngineAddress; source: string } | { problem: string };
  open_network: boolean;
  /** `uid:gid` */
  user: string;
  /** Starts the name of each lease that is taken under this host process. */
  host: string;
  /** The leases of hosts that no longer run. */
  abandoned: string[];
  /** Files that the shell sees with this text instead of their own. */
  redacted: Record<string, string>;
}

/** In the toolbox's HOME. It holds one folder for each toolbox process that may have containers. */
export const LEASE_FOLDER = "leases";
