import { dirname } from "node:path";
import { ToolcribError } from "../../kit/index.ts";
import { statOnDisk } from "./disk.ts";
import type { Repository } from "./repository.ts";

const MAGIC = /^:(?:\(((?:exclude|top|glob|icase|literal|,)*)\)|([/!^]+):?)/;
const WILDCARD = /[*?[]/;

/** Each path is the file of that name if there is one, on disk or in the index, and otherwise git's pattern. */
export async function pathspecsFor(git: Repository, given: string[] = []): Promise<string[]> {
  const pathspecs: string[] = [];
  for (const path of given) pathspecs.push(await pathspecFor(git, path));
  return pathspecs.every(isExclusion) ? [...git.pathspecs(), ...pathspecs] : pathspecs;
}

/** For anything that reads the working tree, which must not show what is hidden from the shell. */
export async function visiblePathspecsFor(git: Repository, given?: string[]): Promise<string[]> {
  return [...(await pathspecsFor(git, given)), ...(await git.hiddenPathspecs())];
}

/** An empty answer about a path that git has never seen would read as "unchanged". */
export async function refuseUnknown(git: Repository, given: string[] = [], revisions: string[] = []): Promise<void> {
  for (const path of given) {
    const pathspec = await pathspecFor(git, path);
    if (isExclusion(pathspec)) continue;
    const nested = repositoryAbove(git, git.path(path));
    if (nested === undefined && statOnDisk(git.folder, path)) continue;
    if (await git.maybe(["ls-files", "-c", "-o", "--", pathspec])) continue;
    if (await git.maybe(["rev-list", "-1", "--all", ...revisions, "--", pathspec])) continue;
    if (nested !== undefined)
      throw new ToolcribError("NOT_FOUND", `${JSON.stringify(path)} is in another repository. Set repo to ${nested}.`);
    throw new ToolcribError(
      "NOT_FOUND",
      `${JSON.stringify(path)} matches no file, here or in any commit. Paths are relative to ${git.folder}.`,
    );
  }
}

function repositoryAbove(git: Repository, path: string): string | undefined {
  for (let folder = dirname(path); !/(^|\/)\.\.?$/.test(folder); folder = dirname(folder))
    if (statOnDisk(git.folder, `${folder}/.git`)) return folder;
  return undefined;
}

async function pathspecFor(git: Repository, given: string): Promise<string> {
  const [magic = "", long, short = ""] = MAGIC.exec(given) ?? [];
  if (!magic && !WILDCARD.test(given)) return `:(literal)${git.path(given)}`;
  const literal = `:(literal)${git.path(given)}`;
  if (statOnDisk(git.folder, given) || (await isKnown(git, literal))) return literal;
  const words = long?.split(",") ?? [...short].map((sign) => (sign === "/" ? "top" : "exclude"));
  const rest = given.slice(magic.length);
  const kept = [...new Set(words)].filter((word) => word && word !== "top");
  if (words.includes("top") && !rest) return git.pathspecs()[0] ?? ".";
  const path = git.path(words.includes("top") ? `${git.layout.top}/${rest}` : rest || ".");
  return kept.length > 0 || path.startsWith(":") ? `:(${kept})${path}` : path;
}

/** A file whose deletion is staged is in HEAD alone. */
async function isKnown(git: Repository, literal: string): Promise<boolean> {
  return Boolean(
    (await git.maybe(["ls-files", "--", literal])) || (await git.maybe(["ls-tree", "HEAD", "--", literal])),
  );
}

function isExclusion(pathspec: string): boolean {
  return /^:\([^)]*exclude/.test(pathspec);
}
