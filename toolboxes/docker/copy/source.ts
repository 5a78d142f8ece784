import { posix } from "node:path";
import type Docker from "dockerode";
import { isInside, ToolcribError } from "../../kit/index.ts";
import { removeContainer } from "../engine/lease.ts";
import type { Session } from "../engine/session.ts";
import { LEASE, VIEWS, viewsOf, WORKSPACE } from "../rules/labels.ts";

/**
 * For a copy, the engine mounts a container's folders anew, by name, and leaves some guards out. So a container that
 * has any of the workspace is never read itself: a snapshot of it is, with its volumes alone.
 */
export async function withSource<Result>(
  session: Session,
  found: Docker.ContainerInspectInfo,
  path: string,
  read: (container: Docker.Container) => Promise<Result>,
): Promise<Result> {
  const { docker, context } = session;
  const { Labels } = found.Config;
  const views = viewsOf(Labels);
  if (views.length === 0) return read(docker.getContainer(found.Id));
  const volumes = found.Mounts.filter(({ Type }) => Type === "volume");
  for (const { source, target } of views) {
    const isInVolume = volumes.some(({ Destination }) => isInside(path, Destination) && isInside(Destination, target));
    if (isInside(path, target) && !isInVolume) {
      const place = posix.join(source, posix.relative(target, path));
      throw new ToolcribError("INVALID_ARGUMENT", `${path} is the workspace's own ${place}. Copy that with cp.`);
    }
    if (isInside(target, path)) context.notice(`The copy leaves out ${target}, which is the workspace's ${source}.`);
  }
  const { Id: Image }: { Id: string } = await docker.getContainer(found.Id).commit({ pause: false });
  let snapshot: Docker.Container | undefined;
  try {
    const Mounts = volumes.map(({ Name = "", Destination }) => ({
      Type: "volume" as const,
      Source: Name,
      Target: Destination,
      ReadOnly: true,
    }));
    snapshot = await docker.createContainer({
      Image,
      Cmd: ["none"],
      Labels: { [WORKSPACE]: context.workspace, [LEASE]: Labels[LEASE] ?? "", [VIEWS]: "[]" },
      HostConfig: { NetworkMode: "none", Mounts },
    });
    return await read(snapshot);
  } finally {
    if (snapshot) await removeContainer(snapshot);
    await docker.getImage(Image).remove({ noprune: true });
  }
}
