import type Docker from "dockerode";
import { ToolcribError } from "../../kit/index.ts";
import { containerId } from "../fields.ts";
import { isBuiltFor, scopedName, TAG, WORKSPACE } from "../rules/labels.ts";
import { formatReference, parseReference } from "../rules/reference.ts";
import { findOwnContainer } from "./containers.ts";
import { statusOf, unlessMissing } from "./errors.ts";
import { findImage, shortId } from "./images.ts";
import { removeContainer } from "./lease.ts";
import type { Session } from "./session.ts";

const GRACE_SECONDS = 3;
/** `docker stop x && docker rm x` removes it twice, so the second finds its work done. */
const lastRemoved = new Map<string, string>();

/** Returns its id. */
export async function stopAndRemove(session: Session, id: string, grace = GRACE_SECONDS): Promise<string> {
  const { docker, context } = session;
  const found = await findOwnContainer(session, plain(id)).catch((error: unknown) => {
    if (context.whole && lastRemoved.has(id) && ToolcribError.from(error).code === "NOT_FOUND") return undefined;
    throw error;
  });
  const earlier = lastRemoved.get(id) ?? id;
  lastRemoved.delete(id);
  if (!found) return earlier;
  const container = docker.getContainer(found.Id);
  await container.stop({ t: grace }).catch((error: unknown) => {
    // It has stopped already, or is gone.
    if (statusOf(error) !== 304 && statusOf(error) !== 404) throw error;
  });
  await removeContainer(container);
  if (context.whole) lastRemoved.set(id, shortId(container.id));
  return shortId(container.id);
}

/** Takes off the tag that this workspace gave. The engine removes the image with its last tag, unless it is in use. */
export async function removeImage(session: Session, name: string): Promise<void> {
  const { docker, context } = session;
  const reference = parseReference(name);
  const image = await findImage(session, name);
  if (!image) throw new ToolcribError("NOT_FOUND", `There is no image "${name}". List them with docker_list_images.`);
  const isId = image.Id.replace("sha256:", "").startsWith(name.replace("sha256:", ""));
  const labels = image.Config?.Labels;
  const isOwn = isId
    ? labels?.[WORKSPACE] === context.workspace && (await hasOnlyOwnTag(session, image))
    : isBuiltFor(labels, context.workspace, formatReference(reference));
  if (!isOwn) {
    throw new ToolcribError(
      "DENIED",
      `The image ${name} was not built under that name from this workspace. Ask the user to remove it.`,
    );
  }
  await docker.getImage(name).remove();
}

export async function removeVolume({ docker, context }: Session, name: string): Promise<void> {
  const volume = docker.getVolume(scopedName(context.workspace, plain(name)));
  if ((await unlessMissing(volume.inspect()))?.Labels?.[WORKSPACE] !== context.workspace) {
    throw new ToolcribError("NOT_FOUND", `This workspace has no volume "${name}". List them with: docker volume ls`);
  }
  await volume.remove();
}

/** The tag is looked up, since Podman lists it with a registry before it. */
async function hasOnlyOwnTag(session: Session, { Id, RepoTags, Config }: Docker.ImageInspectInfo): Promise<boolean> {
  if (!RepoTags?.length) return true;
  const tag = formatReference(parseReference(Config?.Labels?.[TAG] ?? ""));
  return RepoTags.length === 1 && (await findImage(session, tag))?.Id === Id;
}

/** The name goes into a URL. */
function plain(name: string): string {
  if (containerId.safeParse(name).success) return name;
  throw new ToolcribError("INVALID_ARGUMENT", `${JSON.stringify(name)} is no name or id. Use letters, digits and _.-`);
}
