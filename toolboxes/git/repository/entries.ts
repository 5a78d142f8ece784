import type { GitOptions } from "./program.ts";
import type { Repository } from "./repository.ts";

export const GITLINK = "160000";
export const MAX_LISTING = 500_000_000;
const PATHS_PER_COMMAND = 500;

/** One line of the index or of a tree. Its path is relative to the top. */
export interface Entry {
  path: string;
  mode: string;
  hash: string;
  unmerged: boolean;
  /** Marked assume-unchanged or skip-worktree, so that git reports no change to it. */
  unwatched: boolean;
}

export async function indexEntries(git: Repository, pathspecs = [":/"], options?: GitOptions): Promise<Entry[]> {
  const args = ["ls-files", "-z", "-v", "--stage", "--full-name", "--", ...pathspecs];
  return (await git.list(args, { maxBytes: MAX_LISTING, ...options })).map((line) => {
    const [, tag = "", mode = "", hash = "", stage, path = ""] = /^(.) (\d+) (\w+) (\d)\t(.*)$/s.exec(line) ?? [];
    return { path, mode, hash, unmerged: stage !== "0", unwatched: /[a-zS]/.test(tag) };
  });
}

export async function treeEntries(git: Repository, tree: string): Promise<Entry[]> {
  return (await git.list(["ls-tree", "-r", "-z", "--full-tree", tree], { maxBytes: MAX_LISTING })).map((line) => {
    const [, mode = "", hash = "", path = ""] = /^(\d+) \w+ (\w+)\t(.*)$/s.exec(line) ?? [];
    return { path, mode, hash, unmerged: false, unwatched: false };
  });
}

/** Runs a `-z` command on any number of paths from the top, a command line's worth at a time. */
export async function listAmong(git: Repository, args: string[], paths: string[]): Promise<string[]> {
  const found: string[][] = [];
  for (let start = 0; start < paths.length; start += PATHS_PER_COMMAND) {
    const pathspecs = paths.slice(start, start + PATHS_PER_COMMAND).map((path) => `:(literal)${path}`);
    found.push(await git.list([...args, "--", ...pathspecs], { cwd: git.layout.top }));
  }
  return found.flat();
}
