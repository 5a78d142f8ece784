export interface RemoteAddress {
  ssh: boolean;
  host: string;
  /** Unset for SSH without a port, where the user's ssh config decides. */
  port?: number;
}

/** Where a remote's URL leads, in URL form or scp form. A local path leads nowhere. */
export function parseRemoteUrl(url: string): RemoteAddress | undefined {
  const full = /^(https?|ssh|git\+ssh|ssh\+git):\/\/(?:[^/]*@)?(\[[\da-f:.]+\]|\w[\w.-]*)(?::(\d+))?(?:\/|$)/i.exec(
    url,
  );
  const scp = /^(?:[^/@]+@)?(\[[\da-f:.]+\]|\w[\w.-]*):(?!:|\/\/)/i.exec(url);
  const host = (full?.[2] ?? scp?.[1])?.replace(/^\[|\]$/g, "");
  if (!host) return undefined;
  const defaultPort = { http: 80, https: 443 }[full?.[1]?.toLowerCase() ?? ""];
  return { ssh: defaultPort === undefined, host, port: full?.[3] ? Number(full[3]) : defaultPort };
}
