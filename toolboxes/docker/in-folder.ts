import { closeSync, constants, mkdirSync, openSync, readlinkSync, realpathSync } from "node:fs";
import { basename, dirname, join } from "node:path";
import { systemCode } from "../../protocol/errors.ts";
import { ToolcribError } from "../kit/index.ts";

/**
 * Hands `act` a name for `path` that stays in its folder, even if the shell puts a symlink on the way meanwhile.
 * This toolbox can write the files that it mounts into containers, so no write may be led there.
 */
export function inItsFolder<Result>(path: string, act: (name: string) => Result): Result {
  const folder = dirname(path);
  const descriptor = openSync(folder, constants.O_RDONLY | constants.O_DIRECTORY);
  try {
    const isLinux = process.platform === "linux";
    const held = isLinux ? `/proc/self/fd/${descriptor}` : folder;
    if ((isLinux ? readlinkSync(held) : realpathSync.native(held)) === folder) return act(join(held, basename(path)));
    throw new ToolcribError("DENIED", `${path} lies behind a symlink. Name the folder that the link leads to.`);
  } finally {
    closeSync(descriptor);
  }
}

/** With the folders above it. One that exists is left alone. */
export function makeFolder(path: string, mode = 0o777): void {
  try {
    inItsFolder(path, (name) => mkdirSync(name, mode));
  } catch (error) {
    if (systemCode(error) === "EEXIST") return;
    if (systemCode(error) !== "ENOENT") throw error;
    makeFolder(dirname(path));
    inItsFolder(path, (name) => mkdirSync(name, mode));
  }
}
