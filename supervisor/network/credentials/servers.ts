import { once } from "node:events";
import { Agent, type ClientRequestArgs, type IncomingMessage, request } from "node:http";
import { isIP, type Socket } from "node:net";
import { checkServerIdentity, connect, createSecureContext, type SecureContext } from "node:tls";
import { inTime, openRoute, type Route } from "../upstream.ts";

export interface Outgoing {
  route: Route;
  secure: boolean;
  path: string;
  /** Names and values in turn. */
  headers: string[];
}

/** Shorter than the five seconds after which many servers close an idle connection. */
const IDLE_MS = 4000;

/** One sandbox's connections to the real servers. They are kept for the next request. */
export class Servers extends Agent {
  private readonly roots: () => string[];
  private context?: SecureContext;

  constructor(roots: () => string[]) {
    super({ keepAlive: true, timeout: IDLE_MS });
    this.roots = roots;
  }

  /** Sends the body of `incoming` on. Nothing is sent before the server has been verified. */
  send(incoming: IncomingMessage, outgoing: Outgoing, signal: AbortSignal): Promise<IncomingMessage> {
    const { route, path, headers } = outgoing;
    const { method = "GET" } = incoming;
    const hasBody = Number(incoming.headers["content-length"]) > 0 || "transfer-encoding" in incoming.headers;
    const reads = ["GET", "HEAD"].includes(method);
    // A server that ignores such a body would take it for the start of the next request, secret and all.
    const connection = reads && hasBody ? "close" : "keep-alive";
    const options = { agent: this, host: route.host, port: route.port, method, path, signal, outgoing };
    return new Promise((resolve, reject) => {
      const sent = request({ ...options, headers: [...headers, "Connection", connection] });
      let answered = false;
      sent.on("response", (answer) => {
        answered = true;
        resolve(answer);
      });
      sent.on("error", (error) => {
        const wasStale = sent.reusedSocket && !answered && !signal.aborted;
        if (wasStale && reads && !hasBody) resolve(this.send(incoming, outgoing, signal));
        else reject(error);
      });
      if (hasBody) incoming.pipe(sent);
      else sent.end();
    });
  }

  override getName(options: ClientRequestArgs & { outgoing?: Outgoing } = {}): string {
    return `${super.getName(options)} ${options.outgoing?.secure}`;
  }

  override createConnection(
    { outgoing }: ClientRequestArgs & { outgoing?: Outgoing },
    done?: (error: Error | null, socket: Socket) => void,
  ): undefined {
    if (outgoing && done) this.open(outgoing).then((socket) => done(null, socket), done as (error: Error) => void);
  }

  private async open({ route, secure }: Outgoing): Promise<Socket> {
    const socket = (await openRoute(route)).setNoDelay();
    socket.allowHalfOpen = false;
    if (!secure) return socket;
    const { host } = route;
    this.context ??= createSecureContext({ ca: this.roots() });
    const secured = connect({
      socket,
      secureContext: this.context,
      servername: isIP(host) ? undefined : host,
      checkServerIdentity: (_, certificate) => checkServerIdentity(host, certificate),
      // NODE_TLS_REJECT_UNAUTHORIZED would otherwise decide.
      rejectUnauthorized: true,
    });
    await inTime(secured, once(secured, "secureConnect"));
    return secured;
  }
}
