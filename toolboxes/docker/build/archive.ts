import { once } from "node:events";
import { closeSync, lstatSync, readlinkSync, readSync } from "node:fs";
import { join } from "node:path";
import { Readable } from "node:stream";
import { messageOf } from "../../../protocol/errors.ts";
import { isInside, ToolcribError } from "../../kit/index.ts";
import { type BuildContext, listContext, openExactly, readText } from "./context-files.ts";
import { type IgnoreRules, parseIgnoreFile } from "./ignore.ts";

export interface CheckedDockerfile {
  /** Of the file that it was made from. */
  path: string;
  text: string;
}

type Pack = import("tar-stream").Pack;

/** The checked Dockerfile's name in the archive. */
export const CHECKED_NAME = ".dockerfile.toolcrib";
const IGNORE_FILE = ".dockerignore";

/** The context as a tar stream, with the checked Dockerfile beside the context's own files. */
export async function archiveContext(
  context: BuildContext,
  dockerfile: CheckedDockerfile,
  limitMb: number,
): Promise<Readable> {
  const shared = readText(context, join(context.folder, IGNORE_FILE));
  const rules = parseIgnoreFile(readText(context, `${dockerfile.path}${IGNORE_FILE}`) ?? shared ?? "");
  // Before the build, the engine drops the Dockerfile and the ignore file if the ignore file lists them.
  const kept = shared === undefined || rules.ignores(IGNORE_FILE) ? IGNORE_FILE : `${shared}\n!${IGNORE_FILE}`;
  const pack = (await import("tar-stream")).default.pack();
  addContext(pack, context, rules, limitMb)
    .then(() => {
      pack.entry({ name: IGNORE_FILE, mode: 0o644 }, `${kept}\n${CHECKED_NAME}\n`).on("error", () => {});
      pack.entry({ name: CHECKED_NAME, mode: 0o644 }, dockerfile.text).on("error", () => {});
      pack.finalize();
    })
    .catch((error: unknown) => {
      const advice = `Cannot read the build context (${messageOf(error)}). Fix that, or list it in .dockerignore.`;
      pack.destroy(error instanceof ToolcribError ? error : new ToolcribError("FAILED", advice));
    });
  return Readable.from(pack, { objectMode: false });
}

async function addContext(pack: Pack, context: BuildContext, rules: IgnoreRules, limitMb: number): Promise<void> {
  let total = 0;
  for await (const name of listContext(context, rules)) {
    if (name === IGNORE_FILE || isInside(name, CHECKED_NAME)) continue;
    const path = join(context.folder, name);
    const stats = lstatSync(path);
    const header = { name, mode: stats.mode & 0o777, mtime: stats.mtime };
    total += 512 + (stats.isFile() ? stats.size : 0);
    if (total > limitMb * 2 ** 20) {
      throw new ToolcribError(
        "FAILED",
        `The build context is over ${limitMb} MiB (spec.max_context_mb). List what is not needed in .dockerignore.`,
      );
    }
    if (stats.isDirectory()) pack.entry({ ...header, type: "directory" }).on("error", () => {});
    else if (stats.isSymbolicLink()) {
      pack.entry({ ...header, type: "symlink", linkname: readlinkSync(path) }).on("error", () => {});
    } else if (stats.isFile()) await addFile(pack, { ...header, size: stats.size }, path);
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
