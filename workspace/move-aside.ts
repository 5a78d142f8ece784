import {
  closeSync,
  fstatSync,
  ftruncateSync,
  lstatSync,
  mkdirSync,
  openSync,
  readdirSync,
  readlinkSync,
  readSync,
  renameSync,
  rmdirSync,
  symlinkSync,
  unlinkSync,
  writeSync,
} from "node:fs";
import { basename, dirname } from "node:path";
import { systemCode } from "../protocol/errors.ts";
import { below, inFolder, pinned, whileWritable } from "./anchored.ts";
import { openEntry } from "./snapshot.ts";

/** A file that was copied to another file system and removed, while its writer may still have it open. */
export interface Trailing {
  /** Copies it again if it has changed. */
  catchUp(): void;
  close(): void;
}

/** The copy holds up the host, so a larger file stays where it is. */
const MAX_COPY_BYTES = 64 * 2 ** 20;

/** Moves whatever is at a path, a symlink as itself. `path` has no symlink above it, and `to` is out of reach. */
export function moveAside(path: string, to: string, onTrailing: (trailing: Trailing) => void): void {
  inFolder(dirname(path), (anchor) =>
    whileWritable(anchor, () => {
      const from = below(anchor, basename(path));
      try {
        renameSync(from, to);
      } catch (error) {
        if (systemCode(error) !== "EXDEV") throw error;
        moveByCopy(from, Buffer.from(to), onTrailing);
      }
    }),
  );
}

function moveByCopy(from: Buffer, to: Buffer, onTrailing: (trailing: Trailing) => void): void {
  const stats = lstatSync(from);
  if (stats.isDirectory()) {
    mkdirSync(to, { mode: stats.mode | 0o700 });
    pinned(from, (anchor) =>
      whileWritable(anchor, () => {
        for (const name of readdirSync(anchor, "buffer")) moveByCopy(below(anchor, name), below(to, name), onTrailing);
      }),
    );
    rmdirSync(from);
    return;
  }
  if (stats.isFile()) onTrailing(copy(from, to, stats.mode));
  else if (stats.isSymbolicLink()) symlinkSync(readlinkSync(from, "buffer"), to);
  // A FIFO or a socket holds nothing.
  else closeSync(openSync(to, "wx"));
  unlinkSync(from);
}

function copy(from: Buffer, to: Buffer, mode: number): Trailing {
  const descriptors = [openEntry(from)];
  const close = (): void => descriptors.splice(0).forEach(closeSync);
  let copied = "";
  const catchUp = (): void => {
    const [source, target] = descriptors;
    if (source === undefined || target === undefined) return;
    const { size, ctimeMs } = fstatSync(source);
    if (size > MAX_COPY_BYTES) throw new Error("it is too large to copy to another file system");
    if (copied === `${size} ${ctimeMs}`) return;
    const bytes = Buffer.alloc(size);
    const length = readSync(source, bytes, 0, size, 0);
    if (writeSync(target, bytes, 0, length, 0) < length) throw new Error("the disk is full");
    ftruncateSync(target, length);
    copied = `${size} ${ctimeMs}`;
  };
  try {
    descriptors.push(openSync(to, "wx", mode & 0o777));
    catchUp();
    return { catchUp, close };
  } catch (error) {
    close();
    throw error;
  }
}
