import { once } from "node:events";
import { rmSync } from "node:fs";
import { connect, createServer, type Socket } from "node:net";
import { basename, join } from "node:path";
import type { ShellLink } from "../../planner/outside.ts";
import type { Plan } from "../../planner/plan.ts";
import { messageOf } from "../../protocol/errors.ts";
import { type Listener, type Loopback, loopbackAt, serveLoopback } from "../../protocol/loopback.ts";
import type { Site } from "../../registry/site.ts";
import { splice } from "../../system/splice.ts";
import type { Folders } from "../folders.ts";
import type { Entrance } from "../guarding/entrance.ts";
import { LOOPBACK_SOCKET } from "../inside/settings.ts";
import { takeSocket } from "../runtime-folder.ts";
import { allowLowPorts, FIRST_FREE_PORT } from "./low-ports.ts";
import type { SandboxNetwork } from "./sandbox-network.ts";

export interface Sandbox {
  plan: Plan;
  folders: Folders;
  network: SandboxNetwork;
  entrance?: Entrance;
  ended: Promise<unknown>;
}

interface Shell {
  sandbox: Sandbox;
  bridge: Loopback;
  listeners: Map<Offer, Listener>;
}

/** A port of the shell that leads to another toolbox's socket. */
interface Offer {
  port: number;
  socket: string;
}

const MAX_OFFERS = 512;
const MAX_CONNECTIONS = 512;

/**
 * Lends the shell's localhost to other toolboxes. The bridge listens and connects from inside, with the shell's own
 * access. The host keeps the list, so that a restarted shell has its ports before its first script.
 */
export class ShellLoopback {
  private readonly site: Site;
  private readonly wake: () => Promise<unknown>;
  private readonly offers = new Set<Offer>();
  /** The newest first. An older one is finishing its calls. */
  private shells: Shell[] = [];
  private readonly links = new WeakMap<Sandbox, Promise<string>>();
  private serial = 0;

  /** `wake` starts the shell unless it runs. */
  constructor(site: Site, wake: () => Promise<unknown>) {
    this.site = site;
    this.wake = wake;
  }

  /** For a shell that has just started. Returns a warning for each port that it could not get back. */
  async admit(sandbox: Sandbox): Promise<string[]> {
    const { shared, root } = sandbox.folders;
    const bridge = loopbackAt(takeSocket(join(shared, LOOPBACK_SOCKET), root));
    const shell: Shell = { sandbox, bridge, listeners: new Map() };
    const older = this.shells;
    this.shells = [shell, ...older];
    sandbox.ended.then(() => this.dismiss(shell));
    if (this.sharesMachine(sandbox)) await Promise.all(older.map((other) => this.dismiss(other)));
    const warn = ({ port }: Offer, error: unknown): string =>
      `localhost:${port} no longer leads where it did: ${messageOf(error)}. Start what served it again.`;
    const results = [...this.offers].map((offer) =>
      this.open(shell, offer).then(
        () => [],
        (error) => [warn(offer, error)],
      ),
    );
    return (await Promise.all(results)).flat();
  }

  async linkFor(borrower: Sandbox): Promise<ShellLink> {
    const { sandbox } = await this.newest();
    const link = this.links.get(borrower) ?? this.serve(borrower);
    this.links.set(borrower, link);
    return { socket: await link, machines: this.sharesMachine(sandbox), taken: takenPorts(sandbox) };
  }

  private async serve({ folders: { shared, root }, ended }: Sandbox): Promise<string> {
    const server = serveLoopback({
      listen: (port, socket) => this.offer({ port, socket: takeSocket(join(shared, basename(socket)), root) }),
      connect: (port) => this.connect(port),
    });
    const path = join(shared, "shell");
    await once(server.listen(path).unref(), "listening");
    ended.then(() => server.close());
    return path;
  }

  private async connect(port: number): Promise<Socket> {
    const [shell] = this.shells;
    if (!shell || takenPorts(shell.sandbox).includes(port)) throw new Error("no server of the shell has that port");
    return shell.bridge.connect(port);
  }

  private async offer(offer: Offer): Promise<Listener> {
    const close = async (): Promise<void> => {
      this.offers.delete(offer);
      await Promise.all(this.shells.map(({ listeners }) => listeners.get(offer)?.close()));
      for (const { listeners } of this.shells) listeners.delete(offer);
      rmSync(offer.socket, { force: true });
    };
    try {
      if (this.offers.size >= MAX_OFFERS) throw new Error(`the shell has ${MAX_OFFERS} such ports already`);
      const shell = await this.newest();
      offer.port = await this.open(shell, offer);
      this.offers.add(offer);
      await Promise.allSettled(this.shells.filter((other) => other !== shell).map((other) => this.open(other, offer)));
      return { port: offer.port, close };
    } catch (error) {
      await close();
      throw error;
    }
  }

  private async open({ sandbox, bridge, listeners }: Shell, offer: Offer): Promise<number> {
    if (takenPorts(sandbox).includes(offer.port)) throw new Error("host_ports, or toolcrib itself, has that port");
    if (offer.port > 0 && offer.port < FIRST_FREE_PORT && !this.sharesMachine(sandbox)) {
      await allowLowPorts(this.site, sandbox.entrance);
    }
    const path = join(sandbox.folders.shared, `to-${++this.serial}`);
    const server = createServer({ allowHalfOpen: true }, (client) =>
      splice(client, connect({ path: offer.socket, allowHalfOpen: true })),
    );
    server.maxConnections = MAX_CONNECTIONS;
    try {
      await once(server.listen(path).unref(), "listening");
      const { port, close } = await bridge.listen(offer.port, path);
      listeners.set(offer, { port, close: () => close().finally(() => server.close()) });
      return offer.port || port;
    } catch (error) {
      server.close();
      throw error;
    }
  }

  private async dismiss(shell: Shell): Promise<void> {
    this.shells = this.shells.filter((other) => other !== shell);
    await Promise.all([...shell.listeners.values()].map(({ close }) => close()));
  }

  private async newest(): Promise<Shell> {
    await this.wake();
    const [shell] = this.shells;
    if (!shell) throw new Error("the shell has just stopped");
    return shell;
  }

  private sharesMachine({ plan }: Sandbox): boolean {
    return this.site.platform === "darwin" || plan.network === "open";
  }
}

/** These lead out of the sandbox: to the proxy, to the host's commands, or to the machine. */
function takenPorts({ network }: Sandbox): number[] {
  return [...network.connectPorts, ...network.bridge.outbound.map(({ port }) => port)];
}
