import type { IncomingMessage } from "node:http";
import { posix } from "node:path";
import type Docker from "dockerode";
import { upFrom } from "../../../system/paths.ts";
import { isInside, ToolcribError } from "../../kit/index.ts";
import { statusOf, unlessMissing } from "../engine/errors.ts";
import { removeContainer } from "../engine/lease.ts";
import type { Session } from "../engine/session.ts";

export interface Layout {
  image: Docker.ImageInspectInfo;
  /** Where the named volumes go. */
  volumes: string[];
  /** For the container that is made to look into the image. */
  labels: Record<string, string>;
}

const GO_MODE_SYMLINK = 1 << 27;

/** `IMAGE_ID PATH` for each path that is known to be no symlink. An image never changes. */
const plain = new Set<string>();

/**
 * The engine resolves each mount's target anew, through the image and the mounts before it. The agent can write both,
 * so one symlink on the way could put the workspace in one place and its guards in another.
 */
export async function requireFixedTargets(session: Session, layout: Layout): Promise<void> {
  const { workspace } = session.context;
  const declared = Object.keys(layout.image.Config?.Volumes ?? {}).map((path) => posix.resolve("/", path));
  const volumes = [...layout.volumes, ...declared];
  // /proc has links that the image does not show.
  const filled = [workspace, "/proc", ...layout.volumes];
  for (const path of volumes) {
    const outer = filled.find((folder) => isInside(path, folder) && (path !== folder || folder === workspace));
    if (outer) throw unfixed(`The volume at ${path} lies inside ${outer}`);
  }
  const steps = new Set([workspace, ...volumes].flatMap(stepsTo));
  const unknown = [...steps].filter((path) => !plain.has(`${layout.image.Id} ${path}`));
  if (unknown.length > 0) await requireNoLinks(session, layout, unknown);
}

/** A container that never starts shows the image without the workspace on top. */
async function requireNoLinks({ docker }: Session, { image, labels }: Layout, paths: string[]): Promise<void> {
  const options = { Image: image.Id, Cmd: ["none"], Labels: labels, HostConfig: { NetworkMode: "none" } };
  const container = await docker.createContainer(options);
  try {
    for (const path of paths) {
      if (await isLink(container, path)) throw unfixed(`${path} is a symlink in this image`);
      plain.add(`${image.Id} ${path}`);
    }
  } finally {
    await removeContainer(container);
  }
}

async function isLink(container: Docker.Container, path: string): Promise<boolean> {
  const response = await unlessMissing<IncomingMessage>(container.infoArchive({ path })).catch((error: unknown) => {
    // The answer has no body. Newer engines fail like this for a volume behind a symlink.
    throw statusOf(error) ? unfixed(`The engine cannot show ${path} with this image's volumes`) : error;
  });
  if (!response) {
    // The same status means that the container has gone, and this throws then.
    await container.inspect();
    return false;
  }
  const header = String(response.resume().headers["x-docker-container-path-stat"]);
  const { mode }: { mode: number } = JSON.parse(Buffer.from(header, "base64").toString());
  return (mode & GO_MODE_SYMLINK) !== 0;
}

/** `/a` and `/a/b` for `/a/b`. */
function stepsTo(path: string): string[] {
  return upFrom(path).slice(0, -1).reverse();
}

function unfixed(cause: string): ToolcribError {
  return new ToolcribError(
    "DENIED",
    `${cause}, so the workspace's protected and hidden paths cannot be guarded. Use another path or image, or workspace: "none".`,
  );
}
