import { posix } from "node:path";
import type Docker from "dockerode";
import { upFrom } from "../../../system/paths.ts";
import { isInside, ToolcribError } from "../../kit/index.ts";
import { statusOf } from "../engine/errors.ts";
import { removeContainer } from "../engine/lease.ts";
import { statIn } from "../engine/path-stat.ts";
import type { Session } from "../engine/session.ts";

export interface Layout {
  image: Docker.ImageInspectInfo;
  /** Where the workspace or parts of it go. */
  views: string[];
  /** Where the volumes and temporary folders go, without the image's own. */
  volumes: string[];
  /** For the container that is made to look into the image. */
  labels: Record<string, string>;
}

/** `IMAGE_ID PATH` for each path that is known to be no symlink. An image never changes. */
const plain = new Set<string>();

/**
 * The engine resolves each mount's target anew, through the image and the mounts before it. The agent can write both,
 * so one symlink on the way could put the workspace in one place and its guards in another.
 */
export async function requireFixedTargets(session: Session, layout: Layout): Promise<void> {
  const { views, image } = layout;
  const all = [...views, ...layout.volumes, ...declaredVolumes(image)];
  // /proc has links that the image does not show.
  const filled = ["/proc", ...layout.volumes];
  const outerOf = (path: string, folders: string[]): string | undefined =>
    folders.find((folder) => path !== folder && isInside(path, folder));
  for (const path of all) {
    const outer = outerOf(path, filled);
    if (outer) throw unfixed(`The mount at ${path} lies inside ${outer}`);
  }
  // What lies in a view is checked in the workspace itself.
  const steps = new Set(all.filter((path) => !outerOf(path, views)).flatMap((path) => stepsTo(path)));
  const unknown = [...steps].filter((path) => !plain.has(`${layout.image.Id} ${path}`));
  if (unknown.length > 0) await requireNoLinks(session, layout, unknown);
}

export function declaredVolumes({ Config }: Docker.ImageInspectInfo): string[] {
  return Object.keys(Config?.Volumes ?? {}).map((path) => posix.resolve("/", path));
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
  const stat = await statIn(container, path).catch((error: unknown) => {
    // The answer has no body. Newer engines fail like this for a volume behind a symlink.
    throw statusOf(error) ? unfixed(`The engine cannot show ${path} with this image's volumes`) : error;
  });
  return stat?.isLink ?? false;
}

/** `/a` and `/a/b` for `/a/b`, or only those below `top`. */
export function stepsTo(path: string, top = "/"): string[] {
  return upFrom(path)
    .filter((step) => step.length > top.length)
    .reverse();
}

export function unfixed(cause: string): ToolcribError {
  return new ToolcribError(
    "DENIED",
    `${cause}, so the workspace's protected and hidden paths cannot be guarded. Use another path or image, or workspace: "none".`,
  );
}
