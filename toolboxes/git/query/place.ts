import { existsSync, realpathSync } from "node:fs";
import { basename, dirname, isAbsolute, join, relative, resolve } from "node:path";
import { isInside, ToolcribError } from "../../kit/index.ts";
import { openRepository, outsideRepository, type Repository } from "../repository/repository.ts";
import type { Context } from "../spec.ts";
import type { Query } from "./check.ts";
import { readsWorkingTree } from "./scope.ts";

/** The folder that git would start in. */
export function folderOf(query: Query, repo: string | undefined, context: Context): string {
  // Git enters each in turn, so ".." after a link is the parent of the link's target.
  return query.global.folders.reduce(
    (from, next) => resolve(realPath(from), next),
    resolve(context.workspace, repo ?? "."),
  );
}

/** The repository that a query is about, or nothing when there is none and that is no error for this caller. */
export async function openFor(query: Query, folder: string, context: Context): Promise<Repository | undefined> {
  try {
    return await openNamed(query, folder, context);
  } catch (error) {
    const isAbsent = error instanceof ToolcribError && error.message.includes("is not in a git repository");
    if (isAbsent && (context.pipe || query.command.anywhere)) return undefined;
    throw error;
  }
}

/** `--git-dir` and `--work-tree` can only name a repository that `repo` could, with its own working tree. */
async function openNamed(query: Query, folder: string, context: Context): Promise<Repository | undefined> {
  const { gitDir, workTree } = query.global;
  if (gitDir === undefined && workTree === undefined) return openRepository(folder, context);
  const named = gitDir === undefined ? undefined : realPath(resolve(folder, gitDir));
  const tree = realPath(resolve(folder, workTree ?? "."));
  const home = named && basename(named) === ".git" ? dirname(named) : named?.endsWith(".git") ? named : tree;
  const git = await openRepository(home === tree && isInside(realPath(folder), tree) ? folder : home, context);
  if (named && !existsSync(named) && context.pipe) return undefined;
  const { top, gitFolder } = git.layout;
  const needsTree = readsWorkingTree(query) || query.parsed.has("--show-toplevel", "--show-prefix", "--show-cdup");
  if ((!named || [gitFolder, join(top, ".git")].includes(named)) && (top === tree || !needsTree)) return git;
  throw new ToolcribError(
    "INVALID_ARGUMENT",
    "git_query takes --git-dir and --work-tree only for a repository with its own working tree. Set repo instead.",
  );
}

/**
 * An operand may be a path, with or without pathspec magic. Once one is spelled as leaving the repository, even to come
 * back, git diff compares any two files.
 */
export function checkOperand(git: Repository, operand: string): void {
  const { magic, path } = splitMagic(operand);
  const from = /top|\//.test(magic) ? git.layout.top : git.folder;
  if (leavesRepository(git, operand)) throw outsideRepository(operand);
  git.path(resolve(from, path));
}

export function leavesRepository({ layout: { top }, folder }: Repository, operand: string): boolean {
  const { magic, path } = splitMagic(operand);
  const from = /top|\//.test(magic) ? top : folder;
  const spellings = [join(relative(top, folder), operand), join(relative(top, from), path)];
  return (
    spellings.some((spelled) => /^\.\.(\/|$)/.test(spelled)) || (isAbsolute(path) && !isInside(resolve(path), top))
  );
}

function splitMagic(operand: string): { magic: string; path: string } {
  const [magic = ""] = /^:(\([^)]*\)|[/!^]*:?)/.exec(operand) ?? [];
  return { magic, path: operand.slice(magic.length) };
}

function realPath(path: string): string {
  return existsSync(path) ? realpathSync.native(path) : path;
}
