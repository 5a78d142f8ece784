import {
  closeSync,
  constants,
  fstatSync,
  lstatSync,
  openSync,
  readFileSync,
  readlinkSync,
  realpathSync,
  type Stats,
} from "node:fs";
import { readdir } from "node:fs/promises";
import { join } from "node:path";
import { messageOf } from "../../../protocol/errors.ts";
import { isInside, ToolcribError } from "../../kit/index.ts";
import type { IgnoreRules } from "./ignore.ts";

export interface BuildContext {
  workspace: string;
  /** Real, and inside the workspace. */
  folder: string;
  hidden: string[];
}

export interface ContextEntry {
  /** Relative to the context. */
  name: string;
  path: string;
  stats: Stats;
}

export const IGNORE_FILE = ".dockerignore";
const MAX_TEXT = 1024 * 1024;

/** The files, folders and symlinks to send, in the order of their names' bytes and with every parent first. */
export async function* listContext(
  context: BuildContext,
  rules: IgnoreRules,
  limitMb: number,
): AsyncGenerator<ContextEntry> {
  let total = 0;
  for await (const name of listFolder(context, rules, "")) {
    const path = join(context.folder, name);
    const stats = lstatSync(path);
    total += 512 + (stats.isFile() ? stats.size : 0);
    if (total > limitMb * 2 ** 20) {
      throw new ToolcribError(
        "FAILED",
        `The build context is over ${limitMb} MiB (spec.max_context_mb). List what is not needed in .dockerignore.`,
      );
    }
    if (stats.isFile() || stats.isDirectory() || stats.isSymbolicLink()) yield { name, path, stats };
  }
}

export function unreadable(error: unknown): ToolcribError {
  const advice = `Cannot read the build context (${messageOf(error)}). Fix that, or list it in .dockerignore.`;
  return error instanceof ToolcribError ? error : new ToolcribError("FAILED", advice);
}

/** A symlink is listed and never entered. */
async function* listFolder(context: BuildContext, rules: IgnoreRules, parent: string): AsyncGenerator<string> {
  const entries = await readdir(join(context.folder, parent), { withFileTypes: true });
  for (const entry of entries.sort((a, b) => Buffer.compare(Buffer.from(a.name), Buffer.from(b.name)))) {
    const name = join(parent, entry.name);
    if (isHidden(context, join(context.folder, name))) continue;
    let listed = !rules.ignores(name);
    if (listed) yield name;
    if (!entry.isDirectory() || !(listed || rules.mayKeepBelow(name))) continue;
    for await (const inner of listFolder(context, rules, name)) {
      if (!listed) yield name;
      listed = true;
      yield inner;
    }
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
