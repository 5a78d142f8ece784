import { createHash } from "node:crypto";
import { readdirSync, readFileSync, type Stats, statSync } from "node:fs";
import { dirname, join, resolve } from "node:path";
import { isInside } from "../../kit/index.ts";
import { findUp, listFiles } from "../repository.ts";
import type { NixContext } from "../spec.ts";

const MAX_FILES = 100_000;
const MAX_SCANNED_BYTES = 4 * 1024 * 1024;
/** A relative path. One that goes on with an interpolation is captured up to it. */
const PATH_LITERAL = /(?<![\w./+~}-])([\w.+-]+\/[\w./+-]*)(\$\{)?/g;
/** The flake's own source used as a path, or handed on. Any file may then be read. */
const WHOLE_SOURCE =
  /\bself\s*[;+)]|\$\{\s*(inputs\.)?self\s*\}|\bself\.(outPath|sourceInfo)\b|\binherit\b[^;]{0,200}\bself\b/;

/**
 * A digest of the local files that a flake can read, or nothing when they are too many to follow. Nix does not report
 * what `readFile` read, so this follows the path literals from flake.nix. It may include too much.
 */
export async function fingerprint(flake: string, context: NixContext): Promise<string | undefined> {
  const top = findUp(flake, ".git");
  const tracked = top ? await listFiles(top, "tracked", context) : undefined;
  const root = top && isInside(top, context.workspace) ? top : context.workspace;
  const paths = new Set([join(flake, "flake.nix"), join(flake, "flake.lock")]);
  const known = tracked && new Set(tracked);
  const hash = createHash("sha256");
  for (const path of paths) {
    if (paths.size > MAX_FILES) return undefined;
    const stats = statOf(path);
    for (const next of stats?.isDirectory() ? contentsOf(path, tracked) : []) paths.add(next);
    if (!stats?.isFile() || (known && !known.has(path))) continue;
    hash.update(`${path}\0${stats.ino} ${stats.size} ${stats.ctimeMs}\0`);
    if (!path.endsWith(".nix") || stats.size > MAX_SCANNED_BYTES) continue;
    for (const next of namedBy(path, root)) if (isInside(next, root)) paths.add(next);
  }
  return hash.digest("hex");
}

function namedBy(file: string, root: string): string[] {
  const text = readFileSync(file, "utf8");
  const literals = [...text.matchAll(PATH_LITERAL)].map(([, path = "", interpolated]) =>
    resolve(dirname(file), interpolated ? path.replace(/[^/]*$/, "") : path),
  );
  return WHOLE_SOURCE.test(text) ? [root, ...literals] : literals;
}

function contentsOf(folder: string, tracked: string[] | undefined): string[] {
  if (tracked) return tracked.filter((file) => file.startsWith(`${folder}/`));
  try {
    const entries = readdirSync(folder, { withFileTypes: true });
    const linksToFolder = (name: string): boolean => statOf(join(folder, name))?.isDirectory() === true;
    return entries
      .filter((entry) => !(entry.isSymbolicLink() && linksToFolder(entry.name)))
      .map(({ name }) => join(folder, name));
  } catch {
    return [];
  }
}

function statOf(path: string): Stats | undefined {
  try {
    return statSync(path, { throwIfNoEntry: false });
  } catch {
    return undefined;
  }
}
