import { closeSync, constants, fstatSync, openSync, readlinkSync, readSync, type Stats } from "node:fs";
import { fromLatin1, onDisk, toLatin1 } from "../../text/latin1.ts";
import { splitPath } from "./state.ts";

/** Names an entry of a folder, or with "." the folder itself. */
export type Locate = (name: string) => string | Buffer;

const { O_RDONLY, O_DIRECTORY, O_NOFOLLOW, O_NONBLOCK } = constants;
const IS_ROOT = process.getuid?.() === 0;
export const [READ, WRITE, SEARCH, OWNERSHIP] = [4, 2, 1, 0];

/**
 * Runs `work` in exactly this folder, given as Latin-1, whichever step of its path a script swaps for a symlink
 * meanwhile. Node has no openat. Linux can name an open folder, and elsewhere the working folder does that job.
 */
export function anchored<Value>(folder: string, work: (locate: Locate) => Value): Value {
  if (process.platform !== "linux") return asWorkingFolder(folder, work);
  const descriptor = openSync(onDisk(folder), O_RDONLY | O_DIRECTORY | O_NOFOLLOW);
  try {
    const anchor = `/proc/self/fd/${descriptor}`;
    if (readlinkSync(anchor, "latin1") !== folder) throw redirected();
    if (IS_ROOT) checkPermitted(fstatSync(descriptor), SEARCH);
    return work((name) => onDisk(`${anchor}/${name}`));
  } finally {
    closeSync(descriptor);
  }
}

/** Opens a regular file through no symlink. A FIFO in its place does not block. */
export function openFile(path: string): number {
  const [folder, name] = splitPath(path);
  const descriptor = anchored(folder || "/", (locate) => openSync(locate(name), O_RDONLY | O_NOFOLLOW | O_NONBLOCK));
  try {
    const stats = fstatSync(descriptor);
    checkPermitted(stats, READ);
    if (stats.isFile()) return descriptor;
    throw new Error("it is not a regular file");
  } catch (error) {
    closeSync(descriptor);
    throw error;
  }
}

/** Root in a sandbox has no capabilities, so what is another user's stays closed to it. The host has to hold itself to that. */
export function checkPermitted({ uid, gid, mode }: Stats, permission: number): void {
  if (!IS_ROOT || uid === 0 || (gid === 0 ? mode >> 3 : mode) & permission) return;
  throw Object.assign(new Error("it belongs to another user"), { code: "EACCES" });
}

/** No more than `size` bytes, however the file grows. */
export function readBytes(descriptor: number, size: number): Buffer {
  const bytes = Buffer.allocUnsafe(size);
  let filled = 0;
  for (let count = 1; count > 0 && filled < size; filled += count)
    count = readSync(descriptor, bytes, filled, size - filled, filled);
  return bytes.subarray(0, filled);
}

function asWorkingFolder<Value>(folder: string, work: (locate: Locate) => Value): Value {
  const previous = process.cwd();
  process.chdir(fromLatin1(folder));
  try {
    if (toLatin1(process.cwd()) !== folder) throw redirected();
    return work((name) => onDisk(`./${name}`));
  } finally {
    process.chdir(previous);
  }
}

function redirected(): Error {
  return Object.assign(new Error("a symlink is on the way to it"), { code: "ELOOP" });
}
