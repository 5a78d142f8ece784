import { once } from "node:events";
import { closeSync, readlinkSync, readSync } from "node:fs";
import { join } from "node:path";
import { Readable } from "node:stream";
import { isInside } from "../../kit/index.ts";
import {
  type BuildContext,
  type ContextEntry,
  IGNORE_FILE,
  listContext,
  openExactly,
  readText,
  unreadable,
} from "./context-files.ts";
import type { IgnoreRules } from "./ignore.ts";

type Pack = import("tar-stream").Pack;

/** The checked Dockerfile's name in the archive. */
export const CHECKED_NAME = ".dockerfile.toolcrib";
/** It is never sent, since Podman would read it in place of the one that keeps the checked Dockerfile out. */
export const PODMANS_IGNORE_FILE = ".containerignore";

/** The context as a tar stream, with the checked Dockerfile beside the context's own files. */
export async function archiveContext(
  context: BuildContext,
  rules: IgnoreRules,
  dockerfile: string,
  limitMb: number,
): Promise<Readable> {
  const shared = readText(context, join(context.folder, IGNORE_FILE));
  // Before the build, the engine drops the Dockerfile and the ignore file if the ignore file lists them.
  const kept = shared === undefined || rules.ignores(IGNORE_FILE) ? IGNORE_FILE : `${shared}\n!${IGNORE_FILE}`;
  const pack = (await import("tar-stream")).default.pack();
  addContext(pack, listContext(context, rules, limitMb))
    .then(() => {
      pack.entry({ name: IGNORE_FILE, mode: 0o644 }, `${kept}\n${CHECKED_NAME}\n`).on("error", () => {});
      pack.entry({ name: CHECKED_NAME, mode: 0o644 }, dockerfile).on("error", () => {});
      pack.finalize();
    })
    .catch((error: unknown) => pack.destroy(unreadable(error)));
  return Readable.from(pack, { objectMode: false });
}

async function addContext(pack: Pack, entries: AsyncIterable<ContextEntry>): Promise<void> {
  for await (const { name, path, stats } of entries) {
    if (name === IGNORE_FILE || name === PODMANS_IGNORE_FILE || isInside(name, CHECKED_NAME)) continue;
    const header = { name, mode: stats.mode & 0o777, mtime: stats.mtime };
    if (stats.isDirectory()) pack.entry({ ...header, type: "directory" }).on("error", () => {});
    else if (stats.isSymbolicLink()) {
      pack.entry({ ...header, type: "symlink", linkname: readlinkSync(path) }).on("error", () => {});
    } else await addFile(pack, { ...header, size: stats.size }, path);
  }
}

async function addFile(pack: Pack, header: { name: string; size: number }, path: string): Promise<void> {
  const descriptor = openExactly(path);
  try {
    const entry = pack.entry(header).on("error", () => {});
    for (let left = header.size; left > 0; ) {
      const chunk = Buffer.allocUnsafe(Math.min(left, 256 * 1024));
      const count = readSync(descriptor, chunk);
      if (count === 0) throw new Error(`${path} shrank while it was read`);
      left -= count;
      if (!entry.write(chunk.subarray(0, count))) await once(entry, "drain");
    }
    const finished = once(entry, "finish");
    entry.end(Buffer.alloc(0));
    await finished;
  } finally {
    closeSync(descriptor);
  }
}
