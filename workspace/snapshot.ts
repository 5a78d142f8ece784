import { closeSync, constants, fstatSync, lstatSync, openSync, readdirSync, readFileSync, readlinkSync } from "node:fs";
import { ToolcribError } from "../protocol/errors.ts";
import { below } from "./anchored.ts";

/** One file, symlink or folder, as it was when it was read. */
export interface Entry {
  /** The names that lead to it from the top. */
  names: Buffer[];
  kind: "file" | "link" | "folder" | "other";
  mode: number;
  /** A file's bytes, or a link's target. */
  content: Buffer;
}

const MAX_MIB = 16;
const MAX_ENTRIES = 2000;

/** Reads all that is at a path, a folder before its entries, so that what a person is shown is what gets written. */
export function takeSnapshot(top: string): Entry[] {
  const entries: Entry[] = [];
  const waiting: Buffer[][] = [[]];
  let bytes = 0;
  for (const names of waiting) {
    const path = names.reduce<Buffer>(below, Buffer.from(top));
    const stats = lstatSync(path);
    const entry: Entry = { names, kind: "other", mode: stats.mode & 0o777, content: Buffer.alloc(0) };
    if (stats.isFile()) entries.push({ ...entry, kind: "file", content: readEntry(path) });
    else if (stats.isSymbolicLink()) entries.push({ ...entry, kind: "link", content: readlinkSync(path, "buffer") });
    else entries.push({ ...entry, kind: stats.isDirectory() ? "folder" : "other" });
    if (stats.isDirectory()) for (const name of readdirSync(path, "buffer")) waiting.push([...names, name]);
    bytes += stats.size;
    if (bytes > MAX_MIB * 2 ** 20 || waiting.length > MAX_ENTRIES) throw tooLarge(top);
  }
  return entries;
}

/** A regular file's bytes. It follows no symlink, and a FIFO in the file's place does not block it. */
export function readEntry(path: Buffer): Buffer {
  const descriptor = openEntry(path);
  try {
    const stats = fstatSync(descriptor);
    if (stats.size > MAX_MIB * 2 ** 20) throw tooLarge(path.toString());
    return stats.isFile() ? readFileSync(descriptor) : Buffer.alloc(0);
  } finally {
    closeSync(descriptor);
  }
}

export function openEntry(path: Buffer): number {
  return openSync(path, constants.O_RDONLY | constants.O_NOFOLLOW | constants.O_NONBLOCK);
}

function tooLarge(path: string): ToolcribError {
  return new ToolcribError(
    "FAILED",
    `${path} holds more than ${MAX_MIB} MiB or ${MAX_ENTRIES} entries, which is too much to show. Look at it there.`,
  );
}
