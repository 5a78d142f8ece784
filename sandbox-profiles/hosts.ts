import { isIP } from "node:net";

export interface HostPattern {
  /** Lower case, without brackets. It may start with `*.`. */
  host: string;
  port?: number;
}

/** Reads `host`, `*.host`, `host:port` or `[address]:port`. */
export function parseHostPattern(text: string): HostPattern | undefined {
  if (isIP(text) === 6) return { host: text.toLowerCase() };
  const match = /^(?:\[([\da-f:.]+)\]|((?:\*\.)?[\w-]+(?:\.[\w-]+)*)\.?)(?::(\d{1,5}))?$/i.exec(text);
  const host = (match?.[1] ?? match?.[2])?.toLowerCase();
  if (!host || (match?.[1] && isIP(host) !== 6)) return undefined;
  if (!match?.[3]) return { host };
  const port = Number(match[3]);
  return port >= 1 && port <= 65535 ? { host, port } : undefined;
}

export function isHostAllowed(patterns: readonly string[], host: string, port: number): boolean {
  const name = host.toLowerCase().replace(/\.$/, "");
  return patterns.some((text) => {
    const pattern = parseHostPattern(text);
    if (!pattern || (pattern.port ?? port) !== port) return false;
    return pattern.host.startsWith("*.") ? !isIP(name) && name.endsWith(pattern.host.slice(1)) : name === pattern.host;
  });
}

export function formatHost(host: string, port: number): string {
  return `${host.includes(":") ? `[${host}]` : host}:${port}`;
}

/** The grant that lets a client reach a URL. */
export function hostOfUrl(url: URL): string {
  return `${url.hostname}:${url.port || (url.protocol === "http:" ? 80 : 443)}`;
}

export const LOOPBACK_NAMES = ["localhost", "127.0.0.1", "::1"];
