import type Docker from "dockerode";
import { ToolcribError } from "../../kit/index.ts";
import { isOwnContainer, scopedName } from "../rules/labels.ts";
import { unlessMissing } from "./errors.ts";
import type { Session } from "./session.ts";

/** A name means this workspace's container of that name first. */
export async function findContainer({ docker, context }: Session, id: string): Promise<Docker.ContainerInspectInfo> {
  for (const name of [scopedName(context.workspace, id), id]) {
    const found = await unlessMissing(docker.getContainer(name).inspect());
    if (found) return found;
  }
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

export function publishedPorts({ NetworkSettings }: Docker.ContainerInspectInfo): string[] {
  return Object.entries(NetworkSettings.Ports ?? {}).flatMap(([port, bindings]) =>
    (bindings ?? []).map(({ HostIp, HostPort }) => `${HostIp}:${HostPort}->${port}`),
  );
}
