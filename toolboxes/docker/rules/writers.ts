import { posix, relative } from "node:path";
import type Docker from "dockerode";
import { isInside } from "../../kit/index.ts";
import type { Session } from "../engine/session.ts";
import { viewsOf, WORKSPACE } from "./labels.ts";

/** The containers that can write some part of the workspace, now or once they have started. */
export async function listWriters({ docker, context }: Session): Promise<Docker.ContainerInfo[]> {
  const all = await docker.listContainers({ all: true, filters: { label: [`${WORKSPACE}=${context.workspace}`] } });
  return all.filter(({ State, Labels }) => State !== "exited" && viewsOf(Labels).some(({ writes }) => writes));
}

/** A container can rename what lies in a folder that it writes, unless that is a mount point there. */
export function canMove({ Labels, Mounts }: Docker.ContainerInfo, path: string): boolean {
  return viewsOf(Labels).some(({ source, target, writes }) => {
    if (!writes || path === source || !isInside(path, source)) return false;
    return !Mounts.some(({ Destination }) => Destination === posix.join(target, relative(source, path)));
  });
}
