import { createHash } from "node:crypto";
import { ToolcribError } from "../../kit/index.ts";

export const WORKSPACE = "toolcrib.workspace";
/** On containers only. One that the user starts from an image built here inherits WORKSPACE, but not this. */
export const LEASE = "toolcrib.lease";
/** The tag that an image was built for. An image that the user derives from it has another. */
export const TAG = "toolcrib.tag";
/** On containers: what they have of the workspace. Some engines report the source of a mount under another name. */
export const VIEWS = "toolcrib.views";

type Labels = Record<string, string> | null | undefined;

/** A path of the workspace, as a container has it. */
export interface View {
  source: string;
  target: string;
  writes: boolean;
}

export function viewsOf(labels: Labels): View[] {
  return labels?.[LEASE] ? JSON.parse(labels[VIEWS] || "[]") : [];
}

export function isOwnContainer(labels: Labels, workspace: string): boolean {
  return labels?.[WORKSPACE] === workspace && Boolean(labels[LEASE]);
}

export function isBuiltFor(labels: Labels, workspace: string, tag: string): boolean {
  return labels?.[WORKSPACE] === workspace && labels[TAG] === tag;
}

/** An engine has one namespace for all its users. */
export function scopedName(workspace: string, name: string): string {
  return `toolcrib-${createHash("sha256").update(workspace).digest("hex").slice(0, 12)}-${name}`;
}

export function plainName(workspace: string, name: string): string {
  return name.replace(/^\//, "").replace(scopedName(workspace, ""), "");
}

export function requireOwn(labels: Labels, workspace: string, what: string): void {
  if (labels?.[WORKSPACE] === workspace) return;
  throw new ToolcribError("DENIED", `${what} exists but was not made from this workspace. Ask the user to remove it.`);
}
