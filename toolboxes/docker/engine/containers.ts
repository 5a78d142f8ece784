import type Docker from "dockerode";
import { ToolcribError } from "../../kit/index.ts";
import { portsInShell } from "../ports/links.ts";
import { isOwnContainer, scopedName } from "../rules/labels.ts";
import { unlessMissing } from "./errors.ts";
import type { Session } from "./session.ts";

/** A name means this workspace's container of that name first. */
export async function lookUpContainer(
  { docker, context }: Session,
  id: string,
): Promise<Docker.ContainerInspectInfo | undefined> {
  const inspect = (name: string): Promise<Docker.ContainerInspectInfo | undefined> =>
    unlessMissing(docker.getContainer(name).inspect());
  return (await inspect(scopedName(context.workspace, id))) ?? inspect(id);
}

export async function findContainer(session: Session, id: string): Promise<Docker.ContainerInspectInfo> {
  const found = await lookUpContainer(session, id);
  if (found) return found;
  throw new ToolcribError("NOT_FOUND", `There is no container "${id}". List them with docker_list_containers.`);
}

export async function findOwnContainer(session: Session, id: string): Promise<Docker.ContainerInspectInfo> {
  const found = await findContainer(session, id);
  if (isOwnContainer(found.Config.Labels, session.context.workspace)) return found;
  throw new ToolcribError(
    "DENIED",
    `The container "${id}" was not started from this workspace. Start your own with docker_run, or ask the user.`,
  );
}

export function publishedPorts({ NetworkSettings, Config, State }: Docker.ContainerInspectInfo): string[] {
  const onMachine = Object.entries(NetworkSettings.Ports ?? {}).flatMap(([port, bindings]) =>
    (bindings ?? []).map(({ HostIp, HostPort }) => `${HostIp}:${HostPort}->${port}`),
  );
  return State.Running ? withShellPorts(onMachine, Config.Labels) : onMachine;
}

export function listedPorts({ Ports, Labels }: Docker.ContainerInfo): string[] {
  const onMachine = (Ports ?? [])
    .filter(({ PublicPort }) => PublicPort)
    .map(({ IP, PublicPort, PrivatePort, Type }) => `${IP}:${PublicPort}->${PrivatePort}/${Type}`);
  return withShellPorts(onMachine, Labels);
}

/** Those that the engine publishes, and then those that only the shell has. */
function withShellPorts(onMachine: string[], labels: Record<string, string>): string[] {
  const others = portsInShell(labels).filter((port) => !onMachine.includes(port));
  return [...onMachine, ...others.map((port) => (onMachine.length > 0 ? `${port} (shell only)` : port))];
}
