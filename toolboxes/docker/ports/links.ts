import { randomBytes } from "node:crypto";
import type { Socket } from "node:net";
import type Docker from "dockerode";
import { type Listener, loopbackAt } from "../../../protocol/loopback.ts";
import { splice } from "../../../system/splice.ts";
import { ToolcribError } from "../../kit/index.ts";
import type { Session } from "../engine/session.ts";
import { LEASE, plainName } from "../rules/labels.ts";
import { LINK } from "./labels.ts";
import { listenInShell } from "./listen.ts";
import { formatPort, type Port, type PortRequest } from "./port.ts";
import { shellLink } from "./question.ts";
import type { Welcome } from "./relay.ts";
import { holdRelay } from "./relays.ts";

/** The ports between one container and the shell. They open before it starts, so that it never finds them missing. */
export interface Link {
  /** The value of the container's label. */
  key: string;
  /** Where the container finds the shell. */
  address: string;
  /** Closes the link when this container, which has started, stops. */
  follow(container: Docker.Container): void;
  close(): Promise<void>;
}

interface Open extends PortRequest {
  network: string;
  /** Set once the container has started. */
  container?: Docker.Container;
  /** Nothing unless the container runs. An address that was remembered could be another's by now. */
  locate(): Promise<string | undefined>;
  connect(port: number): Promise<Socket>;
  closePorts(): Promise<void>;
}

type Labels = Record<string, string> | null | undefined;

/** By key. */
const links = new Map<string, Open>();

export async function openLink(
  session: Session,
  network: string,
  { ports, shellPorts }: PortRequest,
  key: string = randomBytes(8).toString("hex"),
): Promise<Link> {
  const { docker, context } = session;
  const shell = await context.ask(shellLink, {});
  const outward = shellPorts.find((port) => shell.taken.includes(port));
  if (outward) {
    throw new ToolcribError(
      "DENIED",
      `The shell's port ${outward} leads out of its sandbox, so no container gets it. Name the port of a server that runs in the shell.`,
    );
  }
  await makeRoom(session, ports, key);
  const { relay, release } = await holdRelay(session, network, welcomeOn(network));
  const listeners: Listener[] = [];
  let closing: Promise<unknown> | undefined;
  const open: Open = {
    network,
    ports: [],
    shellPorts,
    locate: () => addressOf(docker, key, network),
    connect: loopbackAt(shell.socket).connect,
    async closePorts() {
      closing ??= Promise.all(listeners.map((listener) => listener.close()));
      await closing;
      if (links.get(key) === open) links.delete(key);
    },
  };
  const close = (): Promise<void> => open.closePorts().then(release);
  const forward = async (client: Socket, target: number): Promise<void> => {
    const address = await open.locate();
    if (address && !client.destroyed) splice(client, relay.connect(address, target));
    else client.destroy();
  };
  try {
    for (const port of shellPorts) await relay.listen(port);
    for (const port of ports) {
      const accept = (client: Socket): void => void forward(client, port.target).catch(() => client.destroy());
      const listener = await listenInShell(shell, port, accept);
      listeners.push(listener);
      open.ports.push({ ...port, published: listener.port });
    }
  } catch (error) {
    await close();
    throw error;
  }
  if (shell.machines) context.notice("The shell shares the machine's network, so its localhost is the machine's.");
  links.set(key, open);
  relay.ended.then(close);
  const follow = async (container: Docker.Container): Promise<void> => {
    open.container = container;
    await container.wait().catch(() => {});
    await open.closePorts();
    // It has the relay's address in its /etc/hosts, and may be started again.
    if (shellPorts.length > 0) await container.wait({ condition: "removed" }).catch(() => {});
    await release();
  };
  return { key, address: relay.address, follow, close };
}

export function isLinked(labels: Labels): boolean {
  return links.has(labels?.[LINK] ?? "");
}

/** The shell's ports that lead to the container with these labels. */
export function portsInShell(labels: Labels): string[] {
  return links.get(labels?.[LINK] ?? "")?.ports.map(formatPort) ?? [];
}

/** For a container that has stopped. They close by themselves too, but only a moment later. */
export async function closePorts(labels: Labels): Promise<void> {
  await links.get(labels?.[LINK] ?? "")?.closePorts();
}

async function makeRoom({ context }: Session, wanted: Port[], key: string): Promise<void> {
  await links.get(key)?.closePorts();
  for (const { ports, container, closePorts } of links.values()) {
    const holds = (number: number | undefined): boolean => ports.some(({ published }) => published === number);
    if (!container || !wanted.some(({ published, target }) => holds(published ?? target))) continue;
    const found = await container.inspect().catch(() => undefined);
    const clash = wanted.find(({ published }) => holds(published));
    if (!found?.State.Running) await closePorts();
    else if (clash) {
      throw new ToolcribError(
        "FAILED",
        `The shell's port ${clash.published} leads to the container ${plainName(context.workspace, found.Name)} already. Stop that, or choose another port.`,
      );
    }
  }
}

/** Every container on the network can connect to the relay, so the sender must be one that asked for the port. */
function welcomeOn(network: string): Welcome {
  return async (address, port) => {
    for (const link of links.values()) {
      if (link.network !== network || !link.shellPorts.includes(port)) continue;
      if ((await link.locate()) === address) return link.connect(port);
    }
    return undefined;
  };
}

/** A container can connect before the engine lists it as running. Inspecting it waits until its start is over. */
export async function addressOf(docker: Docker, key: string, network: string): Promise<string | undefined> {
  const found = await docker.listContainers({ all: true, filters: { label: [`${LINK}=${key}`] } });
  for (const { Id, State, NetworkSettings } of found.filter(({ Labels }) => Labels[LEASE])) {
    if (State === "running") return NetworkSettings.Networks[network]?.IPAddress || undefined;
    const settled = await docker
      .getContainer(Id)
      .inspect()
      .catch(() => undefined);
    if (settled?.State.Running) return settled.NetworkSettings.Networks[network]?.IPAddress || undefined;
  }
  return undefined;
}
