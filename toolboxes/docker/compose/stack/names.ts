// Nothing here has a name or a label that Compose itself looks for, so the user's own stack is never met.
import { createHash } from "node:crypto";
import { scopedName } from "../../rules/labels.ts";
import type { Project } from "../model.ts";

export const PROJECT = "toolcrib.compose.project";
export const FOLDER = "toolcrib.compose.folder";
/** On a container, and on a volume that has no name in the file. */
export const SERVICE = "toolcrib.compose.service";
/** Of all that the container was made from. One that `run` made has none. */
export const HASH = "toolcrib.compose.hash";
/** The services that it depends on, joined by commas. */
export const AFTER = "toolcrib.compose.after";

const MAX_VOLUME_NAME = 64;

export function digestOf(value: unknown): string {
  return createHash("sha256").update(JSON.stringify(value)).digest("hex").slice(0, 12);
}

export function containerName({ name, services }: Project, service: string): string {
  return services.get(service)?.container_name ?? `${name}-${service}-1`;
}

/** A project's name has no dot, so no two projects share a network or a volume. */
export function networkName(project: string, network: string): string {
  return `${project}.${network}`;
}

export function volumeName(project: string, volume: string): string {
  const name = `${project}.${volume}`;
  return name.length <= MAX_VOLUME_NAME ? name : `${name.slice(0, MAX_VOLUME_NAME - 13)}.${digestOf(name)}`;
}

/** A built image's tag changes with its `build` section, so `up` builds it again then. */
export function imageName(workspace: string, { name, services }: Project, service: string): string {
  const { image, build } = services.get(service) ?? {};
  if (!build) return image ?? "";
  const words = (image ?? `${name}-${service}`).toLowerCase().match(/[a-z\d]+/g) ?? ["image"];
  return `${scopedName(workspace, words.join("-").slice(0, 100).replace(/-$/, ""))}:${digestOf(build)}`;
}
