import { accessSync, constants, existsSync } from "node:fs";
import { relative } from "node:path";
import { upFrom } from "../../../system/paths.ts";
import { isInside, resolveInWorkspace } from "../../kit/index.ts";
import { IN_COMPANION } from "../companion/mode.ts";
import type { Context } from "../spec.ts";

type Placed = Pick<Context, "facts" | "workspace">;

/**
 * The folders that both git's sandbox and the shell can write: the workspace, then the repositories in folders that
 * are granted to the shell. For one call, `context.workspace` is the one that holds its repository.
 */
export function sharedRoots({ facts, workspace }: Placed): string[] {
  return [(facts.workspace as string | undefined) ?? workspace, ...((facts.kept as string[] | undefined) ?? [])];
}

export function sharedRootOf(path: string, context: Placed): string | undefined {
  return sharedRoots(context).find((root) => isInside(path, root));
}

/** Whether the shell can write a path that git would obey with more access than the shell has. */
export function needsFreezing(path: string, context: Placed): boolean {
  return !IN_COMPANION && sharedRootOf(path, context) !== undefined;
}

/** A folder as a caller would pass it in `repo`. */
export function shownFolder(folder: string, context: Placed): string {
  const [workspace = ""] = sharedRoots(context);
  return isInside(folder, workspace) ? relative(workspace, folder) || "." : folder;
}

/** Whether a path is in a folder once its links are followed. */
export function leadsInto(root: string, path: string): boolean {
  try {
    resolveInWorkspace(root, path);
    return true;
  } catch {
    return false;
  }
}

/** Judged by the nearest folder that exists. */
export function isWritable(path: string): boolean {
  try {
    accessSync(upFrom(path).find((step) => existsSync(step)) ?? "/", constants.W_OK);
    return true;
  } catch {
    return false;
  }
}
