import type { IncomingMessage, ServerResponse } from "node:http";
import { TLSSocket } from "node:tls";
import type { Credential } from "../../../planner/credentials/credential.ts";
import { messageOf } from "../../../protocol/errors.ts";
import { formatHost } from "../../../sandbox-profiles/hosts.ts";
import { toLatin1 } from "../../../text/latin1.ts";
import { Scrubber } from "../../../text/scrubber.ts";
import { isLoopback } from "../destination.ts";
import { HOP_BY_HOP } from "../hop-by-hop.ts";
import type { Route } from "../upstream.ts";
import { readableCodings, relayAnswer } from "./response.ts";
import { applyRules, Denial } from "./rules.ts";
import { Servers } from "./servers.ts";
import { echoesOf, holds, type Pair, swapIn } from "./swap.ts";

interface Admitted {
  route: Route;
  path: string;
  /** Those of the request's host. */
  rules: Credential[];
}

/** A command's earlier tokens may still be valid. */
const MAX_REMEMBERED = 256;

/** Carries requests to the real servers with the secret, and their answers back without it. */
export class Exchanges {
  private readonly servers: Servers;
  /** By stand-in and secret, most recently used last. */
  private readonly echoes = new Map<string, Pair[]>();

  constructor(roots: () => string[]) {
    this.servers = new Servers(roots);
  }

  async carry(incoming: IncomingMessage, response: ServerResponse, { route, path, rules }: Admitted): Promise<void> {
    const secure = incoming.socket instanceof TLSSocket;
    if (!secure && (route.addresses.length === 0 || !route.addresses.every(isLoopback)))
      throw new Denial("a host that has a credential is reached only over https://", rules);
    const used = applyRules(rules, incoming, path);
    const left = new AbortController();
    const leave = (): void => left.abort();
    response.once("close", leave);
    // The answer can repeat a secret that only an earlier request sent, so all of this host's are read.
    const [pairs] = await Promise.all([
      Promise.all(used.map((rule) => this.pairOf(rule))).then((found) => found.flat()),
      Promise.allSettled(rules.map((rule) => this.pairOf(rule))),
    ]);
    const withheld = used.flatMap(({ standIn, secret }) => (secret ? [] : (standIn ?? [])));
    const swapped = headersOf(incoming)
      .filter(([, value]) => !withheld.some((standIn) => holds(value, standIn)))
      .map(([name, value]) => ({ name, ...swapIn(value, pairs) }));
    const headers = [
      ...["Host", formatHost(route.host, route.port).replace(secure ? /:443$/ : /:80$/, "")],
      ...swapped.flatMap(({ name, value }) => [name, value]),
      ...["Accept-Encoding", readableCodings(incoming).join(", ") || "identity"],
    ];
    const answer = await this.servers.send(incoming, { route, secure, path, headers }, left.signal);
    response.off("close", leave);
    if (answer.statusCode === 401) for (const { secret } of used) secret?.expire?.();
    const logins = swapped.flatMap(({ encoded }) => encoded ?? []);
    const echoes = [...this.echoes].filter(([key]) => rules.some(({ standIn }) => key.startsWith(`${standIn} `)));
    let hasLeft = false;
    response.once("close", () => {
      hasLeft = !response.errored;
    });
    try {
      await relayAnswer(answer, response, new Scrubber([...logins, ...echoes.flatMap(([, forms]) => forms)]));
    } catch (error) {
      // When the client leaves, Node 24 fails the answer with the same error as when the server does.
      if (!hasLeft) throw error;
    } finally {
      if (!answer.readableEnded) answer.destroy();
    }
  }

  close(): void {
    this.servers.destroy();
  }

  private async pairOf(rule: Credential): Promise<Pair[]> {
    const { name, standIn, secret } = rule;
    if (!standIn || !secret) return [];
    const value = await secret.read().catch((error) => {
      throw new Error(`${name} (${rule.origin}) has no value, because ${messageOf(error)}`);
    });
    const pair = { standIn, secret: toLatin1(value) };
    const key = `${standIn} ${value}`;
    const echoes = this.echoes.get(key) ?? echoesOf(pair);
    this.echoes.delete(key);
    this.echoes.set(key, echoes);
    const [oldest = ""] = this.echoes.keys();
    if (this.echoes.size > MAX_REMEMBERED) this.echoes.delete(oldest);
    return [pair];
  }
}

/** As the client wrote them, without those that the proxy answers or sets itself. */
function headersOf({ rawHeaders }: IncomingMessage): [name: string, value: string][] {
  return rawHeaders
    .flatMap((name, index): [string, string][] => (index % 2 === 0 ? [[name, rawHeaders[index + 1] ?? ""]] : []))
    .filter(([name]) => !HOP_BY_HOP.test(name.toLowerCase()) && !/^(host|accept-encoding|expect)$/i.test(name));
}
