import { closeSync, constants, fstatSync, openSync, readFileSync, readlinkSync, realpathSync } from "node:fs";
import { readdir } from "node:fs/promises";
import { join } from "node:path";
import { isInside, ToolcribError } from "../../kit/index.ts";
import type { IgnoreRules } from "./ignore.ts";

export interface BuildContext {
  workspace: string;
  /** Real, and inside the workspace. */
  folder: string;
  hidden: string[];
}

const MAX_TEXT = 1024 * 1024;

/** The relative paths to send, parents first. A symlink is listed and never entered. */
export async function* listContext(context: BuildContext, rules: IgnoreRules, parent = ""): AsyncGenerator<string> {
  const entries = await readdir(join(context.folder, parent), { withFileTypes: true });
  for (const entry of entries.sort((a, b) => (a.name < b.name ? -1 : 1))) {
    const name = join(parent, entry.name);
    if (isHidden(context, join(context.folder, name))) continue;
    const wanted = !rules.ignores(name);
    if (wanted) yield name;
    if (entry.isDirectory() && (wanted || rules.mayKeepBelow(name))) yield* listContext(context, rules, name);
  }
}

/** Opens a file, and checks that no folder on the way has become a symlink since it was listed. */
export function openExactly(path: string): number {
  const descriptor = openSync(path, constants.O_RDONLY | constants.O_NOFOLLOW | constants.O_NONBLOCK);
  const opened = process.platform === "linux" ? readlinkSync(`/proc/self/fd/${descriptor}`) : realpathSync.native(path);
  if (opened === path && fstatSync(descriptor).isFile()) return descriptor;
  closeSync(descriptor);
  throw new ToolcribError("FAILED", `${path} is not a regular file, or changed during the build. Check it and retry.`);
}

/** Undefined when the file is absent or hidden. */
export function readText(context: BuildContext, path: string): string | undefined {
  let real: string;
  try {
    real = realpathSync.native(path);
  } catch {
    return undefined;
  }
  if (!isInside(real, context.workspace)) {
    throw new ToolcribError("DENIED", `${path} leads outside the workspace. Put a file in its place.`);
  }
  if (isHidden(context, real)) return undefined;
  const descriptor = openExactly(real);
  try {
    if (fstatSync(descriptor).size <= MAX_TEXT) return readFileSync(descriptor, "utf8");
    throw new ToolcribError("INVALID_ARGUMENT", `${path} is over 1 MiB. Make it shorter.`);
  } finally {
    closeSync(descriptor);
  }
}

function isHidden({ hidden }: BuildContext, path: string): boolean {
  return hidden.some((folder) => isInside(path, folder));
}
