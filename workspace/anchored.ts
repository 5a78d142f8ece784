import { closeSync, constants, fchmodSync, fstatSync, mkdirSync, openSync, realpathSync } from "node:fs";
import { basename, dirname } from "node:path";
import { ToolcribError } from "../protocol/errors.ts";
import { peek } from "../registry/links.ts";

/**
 * Runs `work` with a name for a folder that a sandbox cannot redirect by swapping a step for a symlink.
 * On Linux that is an open descriptor. Elsewhere the path is only checked first.
 */
export function inFolder<Value>(folder: string, work: (anchor: string) => Value): Value {
  return pinned(folder, (anchor) => {
    if (realpathSync.native(anchor) === folder) return work(anchor);
    throw new ToolcribError("FAILED", `${folder} leads through a symlink. Remove the link, and try again.`);
  });
}

/** Makes a folder and those above it, and passes through no symlink. */
export function makeFolder(folder: string): void {
  if (peek(folder)) return;
  makeFolder(dirname(folder));
  inFolder(dirname(folder), (anchor) => mkdirSync(`${anchor}/${basename(folder)}`));
}

/** Like `inFolder`, for an entry of a folder that is anchored already. */
export function pinned<Value>(folder: string | Buffer, work: (anchor: string) => Value): Value {
  const follow = typeof folder === "string" ? 0 : constants.O_NOFOLLOW;
  const descriptor = openSync(folder, constants.O_RDONLY | constants.O_DIRECTORY | follow);
  try {
    return work(process.platform === "linux" ? `/proc/self/fd/${descriptor}` : folder.toString());
  } finally {
    closeSync(descriptor);
  }
}

/** A sandbox can take the owner's write permission from a folder, so that nothing can be moved out of it. */
export function whileWritable<Value>(anchor: string, work: () => Value): Value {
  const descriptor = openSync(anchor, constants.O_RDONLY | constants.O_DIRECTORY);
  const { mode } = fstatSync(descriptor);
  const isClosed = (mode & 0o300) !== 0o300;
  try {
    if (isClosed) fchmodSync(descriptor, mode | 0o300);
    return work();
  } finally {
    if (isClosed) fchmodSync(descriptor, mode);
    closeSync(descriptor);
  }
}

export function below(folder: string | Buffer, name: string | Buffer): Buffer {
  return Buffer.concat([folder, "/", name].map((part) => Buffer.from(part)));
}
