import { closeSync, constants, fstatSync, openSync, readlinkSync, readSync } from "node:fs";
import { fromLatin1, onDisk, toLatin1 } from "../../text/latin1.ts";
import { splitPath } from "./state.ts";

/** Names an entry of a folder, or with "." the folder itself. */
export type Locate = (name: string) => string | Buffer;

const { O_RDONLY, O_DIRECTORY, O_NOFOLLOW, O_NONBLOCK } = constants;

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
    return work((name) => onDisk(`${anchor}/${name}`));
  } finally {
    closeSync(descriptor);
  }
}

/** Opens a regular file through no symlink. A FIFO in its place does not block. */
export function openFile(path: string): number {
  const [folder, name] = splitPath(path);
  const descriptor = anchored(folder || "/", (locate) => openSync(locate(name), O_RDONLY | O_NOFOLLOW | O_NONBLOCK));
  const stats = fstatSync(descriptor);
  // Root in a sandbox has no capabilities, so it cannot read another user's private file.
  const isPrivate = process.getuid?.() === 0 && stats.uid !== 0 && !(stats.mode & (stats.gid === 0 ? 0o040 : 0o004));
  if (stats.isFile() && !isPrivate) return descriptor;
  closeSync(descriptor);
  throw new Error("it is not a readable file");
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
