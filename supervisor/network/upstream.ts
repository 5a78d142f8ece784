import { once } from "node:events";
import { request as httpRequest, type IncomingMessage, type OutgoingHttpHeaders } from "node:http";
import { BlockList, connect, isIP, type Socket } from "node:net";
import { unescape as percentDecode } from "node:querystring";
import type { Duplex } from "node:stream";
import { formatHost } from "../../sandbox-profiles/hosts.ts";

const CONNECT_MS = 30_000;

/** The way to a host that has been found to be allowed. */
export interface Route {
  host: string;
  port: number;
  addresses: string[];
  /** The user's own proxy. */
  upstream?: URL;
}

export function openRoute({ host, port, addresses, upstream }: Route): Promise<Socket> {
  return upstream ? tunnelThrough(upstream, host, port) : connectDirectly(addresses, port);
}

/** The user's own proxy for a target, by the usual variables in either case. */
export function upstreamFor(env: NodeJS.ProcessEnv, host: string, port: number, tunnel: boolean): URL | undefined {
  const read = (name: string): string | undefined => env[name] || env[name.toUpperCase()];
  const proxy = read(tunnel ? "https_proxy" : "http_proxy") || read("all_proxy");
  const exemptions = (read("no_proxy") ?? "").toLowerCase().split(/[\s,]+/);
  if (!proxy || exemptions.some((entry) => exempts(entry, host, port))) return undefined;
  const url = new URL(proxy.includes("://") ? proxy : `http://${proxy}`);
  if (!/^https?:$/.test(url.protocol))
    throw new Error(`toolcrib chains only to HTTP and HTTPS proxies, not to ${url.protocol}`);
  return url;
}

/** An entry of no_proxy is `*`, a range of addresses, or a name with those below it and perhaps a port. */
function exempts(entry: string, host: string, port: number): boolean {
  const [, network = "", bits] = /^(.+)\/(\d+)$/.exec(entry) ?? [];
  if (isIP(network)) return isInRange(host, network, Number(bits));
  const bare = isIP(entry) ? entry : entry.replace(new RegExp(`:${port}$`), "");
  const name = bare.replace(/^\*?\.|^\[|\]$/g, "");
  return entry === "*" || (name !== "" && (host === name || host.endsWith(`.${name}`)));
}

function isInRange(host: string, network: string, bits: number): boolean {
  const [family, width] = isIP(network) === 6 ? (["ipv6", 128] as const) : (["ipv4", 32] as const);
  if (isIP(host) !== isIP(network) || bits > width) return false;
  const range = new BlockList();
  range.addSubnet(network, bits, family);
  return range.check(host, family);
}

export function upstreamHeaders({ username, password }: URL): OutgoingHttpHeaders {
  if (!username) return {};
  const pair = `${percentDecode(username)}:${percentDecode(password)}`;
  return { "proxy-authorization": `Basic ${Buffer.from(pair).toString("base64")}` };
}

export async function connectToUpstream(proxy: URL): Promise<Socket> {
  const host = proxy.hostname.replace(/^\[|\]$/g, "");
  if (proxy.protocol === "http:")
    return established(connect({ host, port: Number(proxy.port || 80), allowHalfOpen: true }));
  const tls = await import("node:tls");
  return established(tls.connect({ host, port: Number(proxy.port || 443), servername: isIP(host) ? undefined : host }));
}

export async function tunnelThrough(proxy: URL, host: string, port: number): Promise<Socket> {
  const socket = await connectToUpstream(proxy);
  const path = formatHost(host, port);
  const request = httpRequest({
    createConnection: () => socket,
    method: "CONNECT",
    path,
    headers: { host: path, ...upstreamHeaders(proxy) },
  });
  const [response, , head] = (await inTime(socket, once(request.end(), "connect"))) as [
    IncomingMessage,
    Socket,
    Buffer,
  ];
  if (response.statusCode !== 200) {
    socket.destroy();
    throw new Error(`your own proxy answered ${response.statusCode}`);
  }
  socket.unshift(head);
  return socket;
}

/** Connects to addresses that were already checked, racing them as for any name. */
export function connectDirectly(addresses: string[], port: number): Promise<Socket> {
  if (addresses.length === 0) return Promise.reject(new Error("the name does not resolve"));
  const found = addresses.map((address) => ({ address, family: isIP(address) }));
  return established(
    connect({
      host: "checked.invalid",
      port,
      allowHalfOpen: true,
      autoSelectFamily: true,
      lookup: (_host, _options, reply) => process.nextTick(reply, null, found),
    }),
  );
}

async function established(socket: Socket): Promise<Socket> {
  await inTime(socket, once(socket, "connect"));
  return socket;
}

/** `step` has to fail when the socket does. */
export async function inTime<Result>(socket: Duplex, step: Promise<Result>): Promise<Result> {
  const timer = setTimeout(() => socket.destroy(new Error("the connection timed out")), CONNECT_MS);
  try {
    return await step;
  } finally {
    clearTimeout(timer);
  }
}
