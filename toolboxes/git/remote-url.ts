export interface RemoteAddress {
  ssh: boolean;
  host: string;
  /** Unset for SSH without a port, where the user's ssh config decides. */
  port?: number;
}

const HOST = String.raw`(\[[\da-f:.]+\]|\w[\w.-]*)`;
// A user name stops where git would end the host, or one host could be reached while another is granted.
const HTTP = new RegExp(String.raw`^(https?)://(?:[^/?#\\]*@)?${HOST}(?::(\d+))?(?:/|$)`, "i");
const SSH = new RegExp(String.raw`^(ssh|git\+ssh|ssh\+git)://(?:(?:(?!%2f)[^/])*@)?${HOST}(?::(\d+))?(?:/|$)`, "i");
const SCP = new RegExp(`^(?:[^/:]+@)?${HOST}:(?!:|//)`, "i");

/** Where a remote's URL leads, in URL form or scp form. A local path leads nowhere. */
export function parseRemoteUrl(url: string): RemoteAddress | undefined {
  const [, scheme = "", named = SCP.exec(url)?.[1], port] = HTTP.exec(url) ?? SSH.exec(url) ?? [];
  if (!named) return undefined;
  const defaultPort = { http: 80, https: 443 }[scheme.toLowerCase()];
  return {
    ssh: defaultPort === undefined,
    host: named.replace(/^\[|\]$/g, ""),
    port: port ? Number(port) : defaultPort,
  };
}

/** The config key that lists each URL which a tool made a remote of without asking a person. */
export const UNASKED_URL = "toolcrib.unaskedurl";
