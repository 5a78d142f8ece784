import { randomUUID } from "node:crypto";
import { once } from "node:events";
import { type AddressInfo, connect, createServer, type Server, type Socket } from "node:net";
import { join } from "node:path";
import type { Plan } from "../../planner/plan.ts";
import type { Site } from "../../registry/site.ts";
import { LOOPBACK_NAMES, parseHostPattern } from "../../sandbox-profiles/hosts.ts";
import { splice } from "../../system/splice.ts";
import type { BridgeSettings } from "../inside/settings.ts";
import { takeSocket } from "../runtime-folder.ts";
import type { CredentialRules, Interceptor } from "./credentials/interceptor.ts";
import { createProxy, type ProxyOptions } from "./proxy.ts";
import { PublishedPort } from "./published-port.ts";
import { connectDirectly } from "./upstream.ts";

export type NetworkRules = Pick<ProxyOptions, "hosts" | "onBlocked" | "onAllowed"> & CredentialRules;

/** The first of the ports inside that lead to the host's own servers. */
const FIRST_PORT = 31280;
const MAX_CONNECTIONS = 512;

/**
 * The host's half of one sandbox's network. A Linux sandbox has its own loopback, so each port crosses over a unix
 * socket in the shared folder. A macOS sandbox shares the machine's, and its profile names the ports.
 */
export class SandboxNetwork {
  readonly env: Record<string, string> = {};
  readonly bridge: Pick<BridgeSettings, "outbound" | "inbound"> = { outbound: [], inbound: [] };
  readonly connectPorts: number[];
  /** What the next call should be told. */
  readonly notices: string[] = [];
  /** Only where the plan has a credential. */
  interceptor?: Interceptor;
  private readonly servers: Server[] = [];
  private readonly published: PublishedPort[] = [];
  private readonly connections = new Set<Socket>();
  private readonly plan: Plan;
  private readonly site: Site;

  constructor(plan: Plan, site: Site) {
    this.plan = plan;
    this.site = site;
    this.connectPorts = [...plan.hostPorts];
  }

  async open(shared: string, rules: NetworkRules): Promise<void> {
    const { plan, site } = this;
    if (plan.credentials.length > 0) {
      const { createInterceptor } = await import("./credentials/interceptor.ts");
      this.interceptor = await createInterceptor(plan, site, rules);
    }
    const { interceptor } = this;
    const anyHost = plan.network === "open";
    if (anyHost && !interceptor) return void Object.assign(this.env, usersProxyVariables(site));
    if (anyHost) Object.assign(this.env, directLoopback(plan));
    const hosts = (): string[] => [
      ...rules.hosts(),
      ...plan.hostPorts.flatMap((port) => [`localhost:${port}`, `127.0.0.1:${port}`]),
    ];
    const secret = site.platform === "darwin" || anyHost ? randomUUID() : undefined;
    const port = await this.serve(
      createProxy({ ...rules, hosts, env: site.env, secret, interceptor, anyHost }),
      shared,
    );
    if (!secret) {
      for (const hostPort of plan.hostPorts) await this.bridgeOut(this.forwardTo(hostPort, rules), hostPort, shared);
      this.bridge.inbound = plan.publishPorts.map((inner) => ({ port: inner, socket: join(shared, `in-${inner}`) }));
    }
    const url = `http://${secret ? `toolcrib:${secret}@` : ""}127.0.0.1:${port}`;
    for (const name of ["HTTP_PROXY", "HTTPS_PROXY", "ALL_PROXY"])
      Object.assign(this.env, { [name]: url, [name.toLowerCase()]: url });
    this.env.NODE_USE_ENV_PROXY = "1";
  }

  /** Makes a server of the host reachable from inside, and returns its port there. Where the loopback is shared, others reach it too. */
  async serve(server: Server, shared: string): Promise<number> {
    const { plan, site, bridge } = this;
    this.track(server);
    if (site.platform === "darwin" || plan.network === "open") {
      await once(server.listen(0, "127.0.0.1"), "listening");
      const { port } = server.address() as AddressInfo;
      this.connectPorts.push(port);
      return port;
    }
    let port = FIRST_PORT;
    while ([...plan.hostPorts, ...plan.publishPorts, ...bridge.outbound.map((taken) => taken.port)].includes(port))
      port++;
    await this.bridgeOut(server, port, shared);
    return port;
  }

  /** Listens on the machine's loopback. Returns a warning for each port that is taken. */
  async publish(privateFolder: string): Promise<string[]> {
    const warnings: string[] = [];
    const { site, plan, notices } = this;
    for (const { port, socket } of this.bridge.inbound) {
      const path = takeSocket(socket, privateFolder);
      const server = createServer({ allowHalfOpen: true }, (client) =>
        splice(client, connect({ path, allowHalfOpen: true })),
      );
      const onTaken = (notice: string): number => notices.push(notice);
      const published = new PublishedPort({
        site,
        toolbox: plan.toolbox.name,
        port,
        server: this.track(server),
        onTaken,
      });
      this.published.push(published);
      warnings.push(...(await published.open()));
    }
    return warnings;
  }

  /** Frees the machine's ports for the sandbox that replaces this one. */
  unpublish(): void {
    for (const port of this.published.splice(0)) port.close();
  }

  close(): void {
    this.unpublish();
    this.interceptor?.close();
    for (const server of this.servers.splice(0)) server.close();
    for (const connection of this.connections) connection.destroy();
  }

  private async bridgeOut(server: Server, port: number, shared: string): Promise<void> {
    const socket = join(shared, `out-${port}`);
    await once(server.listen(socket), "listening");
    this.bridge.outbound.push({ port, socket });
  }

  private forwardTo(port: number, rules: NetworkRules): Server {
    const server = createServer({ allowHalfOpen: true }, (client) => {
      client.on("error", () => {});
      for (const host of LOOPBACK_NAMES) rules.onAllowed?.(host, port);
      const addresses = ["127.0.0.1", "::1"];
      const [route, ...others] = LOOPBACK_NAMES.map((host) => ({
        host,
        port,
        addresses: host === "localhost" ? addresses : [host],
      })).filter((way) => this.interceptor?.covers(way));
      if (route) return this.interceptor?.takeConnection(client, [route, ...others]);
      connectDirectly(addresses, port).then(
        (remote) => (client.destroyed ? remote.destroy() : splice(client, remote)),
        () => client.destroy(),
      );
    });
    return this.track(server);
  }

  private track<Kind extends Server>(server: Kind): Kind {
    server.maxConnections = MAX_CONNECTIONS;
    server.on("connection", (socket: Socket) => {
      this.connections.add(socket);
      socket.once("close", () => this.connections.delete(socket));
    });
    this.servers.push(server);
    return server;
  }
}

/** With an open network, the proxy is needed only for those of loopback's names that have a credential. */
function directLoopback({ credentials }: Plan): Record<string, string> {
  const taken = credentials.flatMap(({ hosts }) => hosts.map((host) => parseHostPattern(host)?.host));
  const names = LOOPBACK_NAMES.filter((name) => !taken.includes(name)).join(",");
  return { NO_PROXY: names, no_proxy: names };
}

/** With an open network the user's own proxy is used directly. Its password stays outside unless `env` passes it. */
function usersProxyVariables(site: Site): Record<string, string> {
  const set = Object.entries(site.env).filter(([name]) => /^(https?|all|no)_proxy$/i.test(name));
  return Object.fromEntries(set.map(([name, value = ""]) => [name, value.replace(/^([\w+.-]+:\/\/)?.*@/s, "$1")]));
}
