import { once } from "node:events";
import { createServer, type IncomingMessage, type ServerResponse } from "node:http";
import type { Duplex } from "node:stream";
import { TLSSocket } from "node:tls";
import type { Credential } from "../../../planner/credentials/credential.ts";
import type { Plan } from "../../../planner/plan.ts";
import { messageOf } from "../../../protocol/errors.ts";
import type { Site } from "../../../registry/site.ts";
import { formatHost, isHostAllowed } from "../../../sandbox-profiles/hosts.ts";
import { isLoopback } from "../destination.ts";
import { inTime, type Route } from "../upstream.ts";
import { type Authority, runAuthority } from "./authority.ts";
import { Exchanges } from "./exchanges.ts";
import { Denial, explainDenial, isAddressedTo } from "./rules.ts";
import { hostRoots, type Trust, trustInside } from "./trust.ts";

export interface CredentialRules {
  /** Read for each request, so that a change holds at once, also on an open connection. */
  credentials(): Credential[];
  onDenied(target: string, message: string): void;
}

/** The ways that one connection can lead. A forwarded port does not tell which of loopback's names the client meant. */
type Routes = [Route, ...Route[]];

const TLS_HANDSHAKE = 0x16;
/** How much of an answer may gather for one write. */
const BATCH_BYTES = 256 * 1024;

export async function createInterceptor(plan: Plan, site: Site, rules: CredentialRules): Promise<Interceptor> {
  return new Interceptor(await runAuthority(), { plan, site }, rules);
}

/** Takes one sandbox's connections to the hosts that have a credential, and reads them as HTTP. */
export class Interceptor {
  private readonly authority: Authority;
  private readonly place: { plan: Plan; site: Site };
  private readonly rules: CredentialRules;
  private readonly exchanges: Exchanges;
  private readonly routes = new WeakMap<Duplex, Routes>();
  private readonly server = createServer({ requestTimeout: 0, keepAliveTimeout: 0 }, (incoming, response) => {
    const routes = this.routes.get(incoming.socket);
    if (routes) this.takeRequest(incoming, response, routes);
  });

  constructor(authority: Authority, place: { plan: Plan; site: Site }, rules: CredentialRules) {
    this.authority = authority;
    this.place = place;
    this.rules = rules;
    this.exchanges = new Exchanges(() => hostRoots(place.plan, place.site));
  }

  /** Writes the files that make the sandbox's programs accept this run's authority. */
  stageTrust(folder: string): Trust {
    return trustInside(this.authority.certificate, this.place.plan, this.place.site, folder);
  }

  covers(route: Route): boolean {
    return this.rulesFor(route).length > 0;
  }

  /** The connection may carry TLS or plain HTTP. */
  takeConnection(client: Duplex, routes: Routes): void {
    this.serve(client, routes).catch(() => client.destroy());
  }

  takeRequest(incoming: IncomingMessage, response: ServerResponse, routes: Routes, path = incoming.url ?? ""): void {
    const addressed = routes.find(({ host, port }) => isAddressedTo(incoming, host, port));
    const route = addressed ?? routes[0];
    const rules = this.rulesFor(route);
    const exchange = async (): Promise<void> => {
      if (!addressed || !path.startsWith("/"))
        throw new Denial("the request names another host than its connection", rules);
      if (route.addresses.some(isLoopback) && this.place.plan.publishPorts.includes(route.port))
        throw new Denial("that port is published from this sandbox, which would get the secret", rules);
      await this.exchanges.carry(incoming, response, { route, path, rules });
    };
    exchange().catch((error) => {
      if (hasLeft(error)) return void response.destroy();
      const what = `${incoming.method} ${formatHost(route.host, route.port)}${path.replace(/\?.*/s, "").slice(0, 200)}`;
      const denied = error instanceof Denial;
      const cause = messageOf(error instanceof AggregateError ? error.errors[0] : error);
      const message = denied ? explainDenial(what, error) : `${what} failed at the proxy: ${cause}.`;
      this.deny(route, message);
      if (response.headersSent) response.destroy();
      else response.writeHead(denied ? 403 : 502, { "content-type": "text/plain" }).end(`toolcrib: ${message}\n`);
    });
  }

  close(): void {
    this.exchanges.close();
  }

  private async serve(client: Duplex, routes: Routes): Promise<void> {
    const [route] = routes;
    const target = formatHost(route.host, route.port);
    await inTime(client, once(client, "readable"));
    const first: Buffer | null = client.read();
    if (!first) return void client.destroy();
    client.unshift(first);
    let socket = client;
    if (first[0] === TLS_HANDSHAKE) {
      const secureContext = await this.authority.contextFor(routes.map(({ host }) => host));
      if (client.destroyed) return;
      const options = { isServer: true, secureContext, ALPNProtocols: ["http/1.1"], highWaterMark: BATCH_BYTES };
      socket = new TLSSocket(client, options);
      socket.on("error", (error) => {
        if (/alert.*(unknown ca|certificate)/i.test(error.message)) this.deny(route, distrusted(target));
      });
    } else if (!/^[A-Z]+( |$)/.test(first.toString("latin1", 0, 16))) {
      const reason = "only HTTP goes to a host that has a credential, unless the rule names other ports";
      this.deny(route, explainDenial(`A connection to ${target}`, new Denial(reason, this.rulesFor(route))));
      return void client.destroy();
    }
    this.routes.set(socket, routes);
    this.server.emit("connection", socket);
  }

  private rulesFor({ host, port }: Route): Credential[] {
    return this.rules.credentials().filter(({ hosts }) => isHostAllowed(hosts, host, port));
  }

  private deny({ host, port }: Route, message: string): void {
    this.rules.onDenied(formatHost(host, port), message);
  }
}

function hasLeft(error: NodeJS.ErrnoException): boolean {
  return error.code === "ABORT_ERR" || error.code === "ERR_STREAM_PREMATURE_CLOSE";
}

function distrusted(target: string): string {
  return `A program refused the proxy's certificate for ${target}, which has a credential. Have it trust the file in $SSL_CERT_FILE.`;
}
