import { BlockList, isIP } from "node:net";
import { resolve } from "node:path";
import { messageOf, ToolcribError } from "../../protocol/errors.ts";

export interface TcpAddress {
  /** An IPv6 address has no brackets here. */
  host: string;
  port: number;
}

export type Address = TcpAddress | { path: string };

/** The size of `sun_path` on macOS, less its terminator. Linux allows four more. */
const MAX_SOCKET_PATH = 103;

const LOOPBACK = new BlockList();
LOOPBACK.addSubnet("127.0.0.0", 8);
LOOPBACK.addAddress("::1", "ipv6");

export function parseTcpAddress(text: string, flag: string): TcpAddress {
  const [, bracketed, plain, port] = /^(?:\[([\da-f:.]+)\]|([\w.-]+)):(\d{1,5})$/i.exec(text) ?? [];
  const host = bracketed ?? plain;
  if (host && Number(port) <= 65_535) return { host: host.toLowerCase(), port: Number(port) };
  throw new ToolcribError(
    "INVALID_ARGUMENT",
    `${flag} takes HOST:PORT, not "${text}". Try ${flag} 127.0.0.1:0, which picks a free port.`,
  );
}

export function parseAddress(text: string, flag: string): Address {
  const given = /^unix:(.+)$/s.exec(text)?.[1];
  if (!given) return parseTcpAddress(text, flag);
  const path = resolve(given);
  if (Buffer.byteLength(path) <= MAX_SOCKET_PATH) return { path };
  throw new ToolcribError(
    "INVALID_ARGUMENT",
    `The socket path ${path} is longer than ${MAX_SOCKET_PATH} bytes. Give ${flag} a shorter one.`,
  );
}

export function formatAddress(address: Address): string {
  if ("path" in address) return `unix:${address.path}`;
  return `${address.host.includes(":") ? `[${address.host}]` : address.host}:${address.port}`;
}

export function isLoopback(host: string): boolean {
  const family = isIP(host);
  return family === 0 ? host === "localhost" : LOOPBACK.check(host, family === 6 ? "ipv6" : "ipv4");
}

export function cannotListen(address: Address, cause: unknown): ToolcribError {
  const message = `Cannot listen on ${formatAddress(address)} (${messageOf(cause)}). Choose another address.`;
  return new ToolcribError("INVALID_ARGUMENT", message, {}, { cause });
}
