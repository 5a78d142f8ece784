import { readFile } from "node:fs/promises";
import { join } from "node:path";
import { ToolcribError } from "../../kit/index.ts";
import { showPath } from "../parse.ts";
import { contentsOf, obstacleTo, pathOnDisk, statOnDisk } from "./disk.ts";
import { type Entry, GITLINK, indexEntries, treeEntries } from "./entries.ts";
import { records } from "./exact.ts";
import { NAMES } from "./protected-paths.ts";
import type { Repository } from "./repository.ts";

/** The files that writing these paths from `source`, or from the index, would replace. All are relative to the top. */
export async function filesInTheWay(git: Repository, written: string[], source?: string): Promise<string[]> {
  const { top } = git.layout;
  const obstacles = written.flatMap((path) => obstacleTo(top, path) ?? []);
  const files = obstacles.filter(({ isFolder }) => !isFolder).map(({ path }) => path);
  const folders = new Set(obstacles.filter(({ isFolder }) => isFolder).map(({ path }) => path));
  if (folders.size === 0) return files;
  // To put a file in a folder's place, git removes all that the folder holds, a repository included.
  const entries = source ? await treeEntries(git, source) : await indexEntries(git);
  const replaced = entries.filter(({ path, mode }) => mode !== GITLINK && folders.has(path));
  const contents = replaced.map(({ path }) => contentsOf(top, path));
  const [nested] = contents.flatMap(({ repositories }) => repositories);
  if (nested === undefined) return files.concat(contents.flatMap((found) => found.files));
  throw new ToolcribError(
    "FAILED",
    `A file would replace the repository in ${showPath(git.fromTop(nested))}, so nothing was changed. Move it with git_mv or remove it with git_rm, then call again.`,
  );
}

/** Tracked files that may differ from the index in any byte, whatever a filter or a flag makes git say of them. */
export async function touchedFiles(git: Repository, index: Entry[]): Promise<string[]> {
  const unwatched = index.filter(({ path, unwatched }) => unwatched && statOnDisk(git.layout.top, path));
  // Unlike git diff, this lists a file as soon as its size or time is not the recorded one.
  const listed = await git.list(["diff-files", ...NAMES]);
  return [...new Set([...listed, ...unwatched.map(({ path }) => path)])];
}

/** Changes that git overwrites, but leaves out of every diff. */
export async function unwatchedChanges(git: Repository, pathspecs?: string[]): Promise<string[]> {
  const changed: string[] = [];
  for (const { path, hash, unwatched } of await indexEntries(git, pathspecs)) {
    if (!unwatched || !statOnDisk(git.layout.top, path)?.isFile()) continue;
    if ((await git.maybe(["hash-object", "--", path], { cwd: git.layout.top })) !== hash) changed.push(path);
  }
  return changed;
}

/** For each path that has a filter, whether its file holds bytes that a checkout would not give back. */
export async function filterLosses(git: Repository, paths: string[]): Promise<Map<string, boolean>> {
  const losses = new Map<string, boolean>();
  if (paths.length === 0) return losses;
  const cwd = git.layout.top;
  const listed = await git.output(["check-attr", "-z", "--stdin", "filter"], { cwd, stdin: records(paths) });
  for (const [, path = "", name = ""] of listed.matchAll(/([^\0]*)\0filter\0([^\0]*)\0/g)) {
    if (/^un(specified|set)$/.test(name) || !statOnDisk(cwd, path)?.isFile()) continue;
    // Git LFS strips nothing, and its files are large.
    losses.set(path, name !== "lfs" && !(await equalsCheckout(git, path)));
  }
  return losses;
}

async function equalsCheckout(git: Repository, path: string): Promise<boolean> {
  const { top } = git.layout;
  const size = statOnDisk(top, path)?.size;
  const result = await git.attempt(["cat-file", "--filters", `:0:${path}`], { cwd: top }).catch((error: unknown) => {
    // A filter that may not run leaves it unknown, so the file is saved. That is no reason to refuse a removal.
    if (!(error instanceof ToolcribError && error.code === "DENIED")) throw error;
  });
  const isWhole = result?.exit_code === 0 && !result.overflowed && result.stdout.length === size;
  return isWhole && result.stdout.equals(await readFile(pathOnDisk(top, path)).catch(() => Buffer.alloc(0)));
}

/** A save can be read from the shell, so a hidden file cannot go into one. */
export function hiddenFailure(git: Repository, path: string): ToolcribError {
  return new ToolcribError(
    "DENIED",
    `${showPath(join(git.layout.top, path))} is hidden by the operator, so it cannot be saved, and nothing was changed. Name other paths, or ask the user to put it aside.`,
  );
}
