import { createHash } from "node:crypto";
import { readdirSync, readFileSync, type Stats, statSync } from "node:fs";
import { basename, dirname, join, resolve } from "node:path";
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

export interface Sources {
  digest: string;
  /** When none of these has changed, neither has the digest. */
  paths: string[];
  /** One of the files reads `<nixpkgs>`. */
  needsNixpkgs: boolean;
}

/**
 * The local files that a flake or a plain nix file can read, or nothing when they are too many to follow. Nix does not
 * report what `readFile` read, so this follows the path literals. It may include too much.
 */
export async function sourcesOf(file: string, context: NixContext): Promise<Sources | undefined> {
  const isFlake = basename(file) === "flake.nix";
  const top = findUp(dirname(file), ".git");
  const tracked = top ? await listFiles(top, "tracked", context) : undefined;
  const root = top && isInside(top, context.workspace) ? top : context.workspace;
  const paths = new Set([file, join(dirname(file), "flake.lock")]);
  const known = isFlake && tracked && new Set(tracked);
  const hash = createHash("sha256");
  let needsNixpkgs = false;
  for (const path of paths) {
    if (paths.size > MAX_FILES) return undefined;
    const stats = statOf(path);
    for (const next of stats?.isDirectory() ? contentsOf(path, tracked) : []) paths.add(next);
    // A plain file can import a folder that git does not track.
    if (stats?.isDirectory() && !isFlake) paths.add(join(path, "default.nix"));
    if (!stats?.isFile() || (known && !known.has(path))) continue;
    hash.update(`${path}\0${stats.ino} ${stats.size} ${stats.ctimeMs}\0`);
    if (!path.endsWith(".nix") || stats.size > MAX_SCANNED_BYTES) continue;
    const text = readFileSync(path, "utf8");
    needsNixpkgs ||= /^[^#\n]*<nixpkgs[/>]/m.test(text);
    for (const next of namedBy(path, text, root)) if (isInside(next, root)) paths.add(next);
  }
  return { digest: hash.digest("hex"), paths: [...paths, ...(top ? [indexOf(top)] : [])], needsNixpkgs };
}

/** The file that says what git tracks. In a linked worktree, `.git` is a file that names its folder. */
function indexOf(top: string): string {
  const git = join(top, ".git");
  const linked = statOf(git)?.isFile() ? /^gitdir: (.+)/.exec(readFileSync(git, "utf8"))?.[1] : undefined;
  return resolve(top, linked ?? git, "index");
}

function namedBy(file: string, text: string, root: string): string[] {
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
