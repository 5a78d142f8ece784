import { once } from "node:events";
import { request as httpRequest, type IncomingMessage, type OutgoingHttpHeaders } from "node:http";
import { connect, isIP, type Socket } from "node:net";
import { formatHost } from "../../sandbox-profiles/hosts.ts";

const CONNECT_MS = 30_000;

/** The user's own proxy for a target, read the way curl reads the variables. */
export function upstreamFor(env: NodeJS.ProcessEnv, host: string, port: number, tunnel: boolean): URL | undefined {
  const read = (name: string): string | undefined => env[name] || env[name.toUpperCase()];
  const proxy = read(tunnel ? "https_proxy" : "http_proxy") || read("all_proxy");
  const exempt = (read("no_proxy") ?? "")
    .toLowerCase()
    .split(/[\s,]+/)
    .some((entry) => {
      const name = entry.replace(new RegExp(`:${port}$`), "").replace(/^\*?\./, "");
      return entry === "*" || (name !== "" && (host === name || host.endsWith(`.${name}`)));
    });
  if (!proxy || exempt) return undefined;
  const url = new URL(proxy.includes("://") ? proxy : `http://${proxy}`);
  if (!/^https?:$/.test(url.protocol))
    throw new Error(`toolcrib chains only to HTTP and HTTPS proxies, not to ${url.protocol}`);
  return url;
}

export function upstreamHeaders({ username, password }: URL): OutgoingHttpHeaders {
  if (!username) return {};
  const pair = `${decodeURIComponent(username)}:${decodeURIComponent(password)}`;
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
  const [response, , head] = (await once(request.end(), "connect")) as [IncomingMessage, Socket, Buffer];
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
  const timer = setTimeout(() => socket.destroy(new Error("the connection timed out")), CONNECT_MS);
  try {
    await once(socket, "connect");
    return socket;
  } finally {
    clearTimeout(timer);
  }
}
