import { randomBytes } from "node:crypto";
import {
  closeSync,
  fchmodSync,
  futimesSync,
  linkSync,
  lstatSync,
  openSync,
  renameSync,
  rmSync,
  symlinkSync,
  writeFileSync,
} from "node:fs";
import { dirname, join, posix } from "node:path";
import { addAbortSignal, pipeline, type Readable } from "node:stream";
import type { Header } from "tar-stream";
import { type Guards, isInside, ToolcribError } from "../../kit/index.ts";
import { inItsFolder, makeFolder } from "../in-folder.ts";

export interface Extraction {
  /** Where the archive's top entry goes. */
  top: string;
  guards: Guards;
  limitMb: number;
  signal: AbortSignal;
}

export interface Extracted {
  files: number;
  bytes: number;
  /** Protected and hidden paths, and what is no file, folder or link. */
  skipped: string[];
}

/** Writes an archive from a container, which is untrusted, as the user's own plain files. */
export async function extract(archive: Readable, { top, guards, limitMb, signal }: Extraction): Promise<Extracted> {
  const entries = (await import("tar-stream")).default.extract();
  pipeline(addAbortSignal(signal, archive), entries, () => {});
  const isGuarded = guardedBy(guards);
  const written = new Set<string>();
  const result: Extracted = { files: 0, bytes: 0, skipped: [] };
  let root: string | undefined;
  const placeOf = (name: string): string => {
    const path = posix.resolve("/", name);
    root ??= path;
    if (isInside(path, root)) return join(top, posix.relative(root, path));
    throw new ToolcribError("FAILED", `The engine sent ${name}, which was not asked for. Copy a plain folder or file.`);
  };
  let total = 0;
  for await (const entry of entries) {
    const { name, type, linkname, size = 0 } = entry.header;
    const path = placeOf(name);
    total += 512 + size;
    if (total > limitMb * 2 ** 20) {
      throw new ToolcribError(
        "FAILED",
        `The copy is over ${limitMb} MiB (spec.max_context_mb), and stopped at ${path}. Copy less.`,
      );
    }
    const original = type === "link" ? placeOf(linkname ?? "") : "";
    const isPlain = type === "file" || type === "directory" || type === "symlink" || written.has(original);
    if (!isPlain || isGuarded(path)) {
      if (!result.skipped.some((other) => isInside(path, other))) result.skipped.push(path);
    } else if (type === "directory") makeFolder(path, ((entry.header.mode ?? 0) & 0o777) | 0o700);
    else {
      await replace(path, (temporary) => {
        if (type === "file") return writeEntry(temporary, entry, entry.header);
        return inItsFolder(temporary, (to) =>
          original ? inItsFolder(original, (from) => linkSync(from, to)) : symlinkSync(linkname ?? "", to),
        );
      });
      written.add(path);
      result.files++;
      result.bytes += size;
    }
    entry.resume();
  }
  return result;
}

export function guardedBy({ hidden, protected: kept, protected_patterns }: Guards): (path: string) => boolean {
  const patterns = protected_patterns.map((pattern) => new RegExp(pattern));
  return (path) =>
    [...hidden, ...kept].some((top) => isInside(path, top)) || patterns.some((pattern) => pattern.test(path));
}

/** A file that is there stays whole until its successor is. */
async function replace(path: string, make: (temporary: string) => Promise<void> | void): Promise<void> {
  if (lstatSync(path, { throwIfNoEntry: false })?.isDirectory()) {
    throw new ToolcribError(
      "FAILED",
      `${path} is a folder, and the container has a file there. Copy to another place.`,
    );
  }
  const temporary = join(dirname(path), `.copy-${randomBytes(6).toString("hex")}`);
  try {
    await make(temporary);
    inItsFolder(temporary, (from) => inItsFolder(path, (to) => renameSync(from, to)));
  } finally {
    inItsFolder(temporary, (name) => rmSync(name, { force: true }));
  }
}

async function writeEntry(
  path: string,
  content: AsyncIterable<unknown>,
  { mode = 0o644, mtime }: Header,
): Promise<void> {
  const descriptor = inItsFolder(path, (name) => openSync(name, "wx", 0o600));
  try {
    for await (const chunk of content) writeFileSync(descriptor, chunk as Buffer);
    fchmodSync(descriptor, mode & 0o777);
    if (mtime) futimesSync(descriptor, mtime, mtime);
  } finally {
    closeSync(descriptor);
  }
}
