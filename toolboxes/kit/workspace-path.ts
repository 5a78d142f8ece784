import { lstatSync, realpathSync } from "node:fs";
import { basename, dirname, join, resolve } from "node:path";
import { z } from "zod";
import { ToolcribError } from "../../protocol/errors.ts";
import { ROLE } from "../../schemas/input-hints.ts";
import { isInside } from "../../system/paths.ts";

export const workspacePath = z
  .string()
  .min(1)
  .refine((path) => !path.includes("\0"), "a path cannot hold a NUL character")
  .meta({ [ROLE]: "path" });

/** Where a tool works. As a command in a script, it defaults to the script's folder. */
export const folderPath = workspacePath.meta({ [ROLE]: "folder" });

export interface ResolveOptions {
  /** Where a relative path starts. The default is the workspace. */
  from?: string;
  /** False leaves a symlink in the last place alone, for tools that act on the link itself. */
  follow?: boolean;
  /** Requires an existing folder. */
  folder?: boolean;
}

/** The real, absolute form of a path. Throws when it leads out of the workspace, through symlinks too. */
export function resolveInWorkspace(workspace: string, path: string, options: ResolveOptions = {}): string {
  const { from = workspace, follow = true, folder = false } = options;
  const absolute = resolve(from, path);
  const leaf = join(realPrefix(dirname(absolute)), basename(absolute));
  // The workspace itself may have been named through a symlink.
  const real = follow || !isInside(leaf, workspace) ? realPrefix(absolute) : leaf;
  if (!isInside(real, workspace)) {
    throw new ToolcribError(
      "DENIED",
      `${JSON.stringify(path)} leads outside the workspace. Use a path inside ${workspace}.`,
    );
  }
  if (folder && !statOf(real)?.isDirectory()) {
    throw new ToolcribError(
      "NOT_FOUND",
      `${JSON.stringify(path)} is not a folder. Name an existing one inside ${workspace}.`,
    );
  }
  return real;
}

/** Resolves as much of a path as exists. A dangling link could lead anywhere, so it resolves to nowhere. */
function realPrefix(path: string): string {
  try {
    return realpathSync.native(path);
  } catch {
    if (statOf(path)?.isSymbolicLink()) return "";
    const parent = realPrefix(dirname(path));
    return parent && join(parent, basename(path));
  }
}

function statOf(path: string): ReturnType<typeof lstatSync> {
  try {
    return lstatSync(path);
  } catch {
    return undefined;
  }
}
