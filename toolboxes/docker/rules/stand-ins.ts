import { createHash } from "node:crypto";
import { cpSync, existsSync, lstatSync, mkdirSync, mkdtempSync, rmSync, writeFileSync } from "node:fs";
import { dirname, join } from "node:path";
import { ToolcribError } from "../../kit/index.ts";

const MAX_COPY_MB = 64;

export function fileWith(text: string, scratch: string): string {
  const file = join(scratch, createHash("sha256").update(text).digest("hex").slice(0, 16));
  if (!existsSync(file)) writeFileSync(file, text, { mode: 0o444 });
  return file;
}

/** A tmpfs would not do, since Podman fills one with what it covers. */
export function emptyFolder(scratch: string): string {
  const folder = join(scratch, "empty");
  mkdirSync(folder, { recursive: true });
  return folder;
}

/** A copy that nothing else can replace, to mount in a path's place. */
export function copyOf(path: string, scratch: string, refuse = unguardable): string {
  const copy = join(mkdtempSync(join(scratch, "copy-")), "content");
  let total = 0;
  const filter = (source: string): boolean => {
    const stats = lstatSync(source);
    total += Math.max(stats.size, 4096);
    if (total > MAX_COPY_MB * 2 ** 20) throw refuse(path, `is over ${MAX_COPY_MB} MiB`);
    return stats.isFile() || stats.isDirectory() || stats.isSymbolicLink();
  };
  try {
    cpSync(path, copy, { recursive: true, verbatimSymlinks: true, filter });
    const stats = lstatSync(copy, { throwIfNoEntry: false });
    if (!stats || stats.isSymbolicLink()) throw refuse(path, "is no file or folder");
    return copy;
  } catch (error) {
    rmSync(dirname(copy), { recursive: true, force: true });
    throw error;
  }
}

function unguardable(path: string, why: string): ToolcribError {
  return new ToolcribError(
    "FAILED",
    `The protected path ${path} is new and ${why}, so a container cannot get a copy of it. Use workspace: "read", or ask the user to restart toolcrib.`,
  );
}
