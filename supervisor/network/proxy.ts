import {
  createServer,
  type IncomingHttpHeaders,
  type IncomingMessage,
  request,
  type Server,
  type ServerResponse,
} from "node:http";
import type { Socket } from "node:net";
import { type Duplex, pipeline, type Writable } from "node:stream";
import { messageOf } from "../../protocol/errors.ts";
import { tokenChecker } from "../../protocol/token.ts";
import { formatHost, isHostAllowed, LOOPBACK_NAMES, parseHostPattern } from "../../sandbox-profiles/hosts.ts";
import { splice } from "../../system/splice.ts";
import type { Interceptor } from "./credentials/interceptor.ts";
import { findDestination, type Resolver, systemResolver } from "./destination.ts";
import { HOP_BY_HOP } from "./hop-by-hop.ts";
import { connectDirectly, connectToUpstream, openRoute, type Route, upstreamFor, upstreamHeaders } from "./upstream.ts";

export interface ProxyOptions {
  /** Read for each request, so that a grant needs no restart. */
  hosts(): readonly string[];
  /** Returns the text that the client gets, or nothing once the host may have been granted. The connection waits. */
  onBlocked(target: string, reason: string, grant: string): string | Promise<string | undefined>;
  onAllowed?(host: string, port: number): void;
  /** Where the user's own proxy settings are. */
  env: NodeJS.ProcessEnv;
  resolve?: Resolver;
  /** Required as the password of the user `toolcrib`, where other sandboxes can reach the listener. */
  secret?: string;
  /** Takes over for the hosts that have a credential. */
  interceptor?: Interceptor;
  /** For a sandbox with an open network, which has a proxy only for its credentials. */
  anyHost?: boolean;
}

class Refusal extends Error {
  readonly status: number;

  constructor(status: number, message: string) {
    super(message);
    this.status = status;
  }
}

const LAPSE_CHECK_MS = 1000;
const MAX_CONNECTIONS = 512;
const ESTABLISHED = "HTTP/1.1 200 Connection established\r\n\r\n";

/** One sandbox's way out: plain HTTP and CONNECT, to allowed hosts only. The caller makes it listen. */
export function createProxy(options: ProxyOptions): Server {
  const server = createServer({ requestTimeout: 0 }, (incoming, response) => {
    forward(incoming, response, options).catch((error) => {
      const { status, message } = refusalOf(error);
      response.writeHead(status, { "content-type": "text/plain", "proxy-authenticate": "Basic" }).end(`${message}\n`);
    });
  });
  server.on("connect", (incoming: IncomingMessage, client: Duplex, head: Buffer) => {
    client.on("error", () => {});
    tunnel(incoming, client, head, options).catch((error) => {
      const { status, message } = refusalOf(error);
      client
        .resume()
        .end(
          `HTTP/1.1 ${status} Refused by toolcrib\r\nProxy-Authenticate: Basic\r\nConnection: close\r\n\r\n${message}\n`,
        );
    });
  });
  server.maxConnections = MAX_CONNECTIONS;
  return server;
}

async function tunnel(incoming: IncomingMessage, client: Duplex, head: Buffer, options: ProxyOptions): Promise<void> {
  const route = await admit(incoming, incoming.url ?? "", options);
  endWhenLapsed(client, route, options);
  if (options.interceptor?.covers(route)) {
    client.write(ESTABLISHED);
    client.unshift(head);
    return options.interceptor.takeConnection(client, [route]);
  }
  const remote = await openRoute(route);
  if (client.destroyed) return void remote.destroy();
  client.write(ESTABLISHED);
  remote.write(head);
  splice(client, remote);
}

async function forward(incoming: IncomingMessage, response: ServerResponse, options: ProxyOptions): Promise<void> {
  const url = incoming.url?.startsWith("http://") && URL.canParse(incoming.url) ? new URL(incoming.url) : undefined;
  if (!url) throw new Refusal(400, "This is toolcrib's proxy. Send it an http:// URL, or use CONNECT.");
  const route = await admit(incoming, `${url.hostname}:${url.port || 80}`, options);
  endWhenLapsed(response, route, options);
  if (options.interceptor?.covers(route))
    return options.interceptor.takeRequest(incoming, response, [route], url.pathname + url.search);
  const { port, addresses, upstream } = route;
  const socket: Socket = await (upstream ? connectToUpstream(upstream) : connectDirectly(addresses, port));
  socket.on("error", () => {});
  if (response.destroyed) return void socket.destroy();
  response.once("close", () => socket.destroy());
  const outgoing = request({
    createConnection: () => socket,
    method: incoming.method,
    path: `${upstream ? url.origin : ""}${url.pathname}${url.search}`,
    // The Host header follows the checked URL, so it cannot pick another site behind the same address.
    headers: { ...endToEnd(incoming.headers), host: url.host, ...(upstream && upstreamHeaders(upstream)) },
  });
  const answer = await new Promise<IncomingMessage>((resolve, reject) => {
    incoming.pipe(outgoing.on("response", resolve).on("error", reject));
  });
  // Node frames the body anew, in a way that this client understands.
  const { "transfer-encoding": _, ...headers } = endToEnd(answer.headers);
  pipeline(answer, response.writeHead(answer.statusCode ?? 502, headers), () => {});
}

async function admit(incoming: IncomingMessage, authority: string, options: ProxyOptions): Promise<Route> {
  const expected = options.secret && `Basic ${Buffer.from(`toolcrib:${options.secret}`).toString("base64")}`;
  if (expected && !tokenChecker(expected)(incoming.headers["proxy-authorization"])) {
    throw new Refusal(407, "This proxy belongs to another toolbox.");
  }
  const { host, port } = parseHostPattern(authority) ?? {};
  if (!host || !port || host.startsWith("*") || host.length > 253)
    throw new Refusal(400, "The target must be host:port.");
  const hosts = options.anyHost ? [host, ...LOOPBACK_NAMES] : options.hosts();
  const destination = await findDestination(hosts, host, port, options.resolve ?? systemResolver);
  if ("blocked" in destination) {
    const refusal = await options.onBlocked(formatHost(host, port), destination.blocked, destination.grant);
    if (refusal === undefined) return admit(incoming, authority, options);
    throw new Refusal(403, refusal);
  }
  options.onAllowed?.(host, port);
  const upstream = destination.local ? undefined : upstreamFor(options.env, host, port, incoming.method === "CONNECT");
  return { host, port, addresses: destination.addresses, upstream };
}

/** A tunnel or a long download would otherwise outlast the grant that let it through. */
function endWhenLapsed(stream: Writable, { host, port }: Route, { hosts, anyHost }: ProxyOptions): void {
  if (anyHost || stream.destroyed) return;
  const timer = setInterval(() => isHostAllowed(hosts(), host, port) || stream.destroy(), LAPSE_CHECK_MS).unref();
  stream.once("close", () => clearInterval(timer));
}

function refusalOf(error: unknown): Refusal {
  const cause = error instanceof AggregateError ? error.errors[0] : error;
  return error instanceof Refusal
    ? error
    : new Refusal(502, `toolcrib: the host is allowed but cannot be reached: ${messageOf(cause)}`);
}

function endToEnd(headers: IncomingHttpHeaders): IncomingHttpHeaders {
  return Object.fromEntries(Object.entries(headers).filter(([name]) => !HOP_BY_HOP.test(name)));
}
