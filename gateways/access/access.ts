import { readFileSync } from "node:fs";
import { isIP } from "node:net";
import { createSecureContext } from "node:tls";
import { messageOf, ToolcribError } from "../../protocol/errors.ts";
import { tokenChecker } from "../../protocol/token.ts";
import { TOKEN_METADATA } from "../../protocol/wire.ts";
import { type Address, formatAddress, isLoopback } from "./address.ts";

export interface Tls {
  cert: Buffer;
  key: Buffer;
}

/** Who may reach a network gateway. */
export interface Access {
  token: string;
  tls?: Tls;
  /** Names that Host and Origin may hold, besides loopback and the bound address. */
  serverNames: string[];
}

export interface Listening {
  /** With the port that was bound. */
  address: string;
  close(): Promise<void>;
}

export type ReadHeader = (name: string) => string | undefined;

/** Requests and streams that one gateway keeps open. The host has its own, lower limit on running calls. */
export const MAX_OPEN_REQUESTS = 512;
export const TOO_MANY_REQUESTS = `${MAX_OPEN_REQUESTS} requests are already open, which is the limit. Nothing ran. Wait for one to end, and send this again.`;
export const TOKEN_NEEDED = `The token is missing or wrong. Send it as "authorization: Bearer TOKEN" or as ${TOKEN_METADATA}.`;

export function readTls(certFile?: string, keyFile?: string): Tls | undefined {
  if (!certFile && !keyFile) return undefined;
  if (!certFile || !keyFile) throw new ToolcribError("INVALID_ARGUMENT", "Give both --tls-cert and --tls-key.");
  try {
    const tls = { cert: readFileSync(certFile), key: readFileSync(keyFile) };
    createSecureContext(tls);
    return tls;
  } catch (error) {
    throw new ToolcribError(
      "INVALID_ARGUMENT",
      `The TLS files cannot be used (${messageOf(error)}). Give a PEM certificate and its unencrypted key.`,
    );
  }
}

/** For an address that would be served without TLS. */
export function requireLocal(address: Address): void {
  if ("path" in address || isLoopback(address.host)) return;
  throw new ToolcribError(
    "INVALID_ARGUMENT",
    `${formatAddress(address)} is not a loopback address, so the token would cross the network unencrypted. ` +
      "Add --tls-cert and --tls-key, or --insecure if something else encrypts the connection.",
  );
}

export function tokenCheck({ token }: Access): (header: ReadHeader) => boolean {
  const matches = tokenChecker(token);
  return (header) =>
    matches(header(TOKEN_METADATA)) || matches(/^Bearer +(.+)$/i.exec(header("authorization") ?? "")?.[1]);
}

/** Why a request's Host or Origin is refused. A web page that rebinds its name to this machine still sends that name. */
export function nameRefusal(access: Access, address: Address, host = "", origin?: string): string | undefined {
  const bound = "host" in address ? address.host : undefined;
  const known = (name: string): boolean => isLoopback(name) || name === bound || access.serverNames.includes(name);
  const name = /[@/\\]/.test(host) ? "" : hostnameOf(`http://${host}`);
  const anyAddress = (bound === "0.0.0.0" || bound === "::") && isIP(name) !== 0;
  const refusal = (header: string, value: string): string =>
    `The ${header} "${value.slice(0, 200)}" is not this server's. The operator can allow a name with --server-name.`;
  // On a unix socket each client library makes up its own authority.
  if (bound && !known(name) && !anyAddress) return refusal("Host", host);
  if (origin !== undefined && !known(hostnameOf(origin))) return refusal("Origin", origin);
  return undefined;
}

function hostnameOf(url: string): string {
  return URL.canParse(url) ? new URL(url).hostname.replace(/^\[|\]$/g, "") : "";
}
