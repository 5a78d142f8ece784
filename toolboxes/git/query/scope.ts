import { existsSync, lstatSync } from "node:fs";
import { dirname, join, relative } from "node:path";
import { isInside, ToolcribError } from "../../kit/index.ts";
import { NAMES } from "../repository/protected-paths.ts";
import type { Repository } from "../repository/repository.ts";
import type { Query } from "./check.ts";

const DIFFS = /^diff(-files|-index|-tree)?$/;
const SHOWS_CHANGES = "-p -U --unified --stat --numstat --shortstat --raw --name-only --name-status --summary".split(
  " ",
);
const EXCLUDING = /^:(\/?[!^]|\([^)]*\bexclude\b)/;

/** What is added to a query so that it shows only what the caller may see. */
export interface Scope {
  options: string[];
  pathspecs: string[];
  /** The workspace is a part of the repository, and the query is held to it. */
  held: boolean;
}

export function readsWorkingTree({ name, parsed }: Query): boolean {
  if (name === "describe") return parsed.has("--dirty", "--broken");
  if (name === "ls-files") return parsed.has("-o", "-m", "-d", "-k", "--eol");
  return /^(status|clean|diff|diff-files|diff-index|grep|blame|annotate)$/.test(name) && !parsed.has("--cached");
}

export async function scopeOf(git: Repository, query: Query): Promise<Scope> {
  const { name, parsed } = query;
  const { context, layout } = git;
  const showsContent = /^(diff|diff-files|diff-index|grep)$/.test(name);
  const showsNames = context.forMask && /^(status|clean|ls-files)$/.test(name) && readsWorkingTree(query);
  const excluded = [
    ...(showsContent || showsNames ? await git.hiddenPathspecs() : []),
    ...(name === "grep" ? git.excluding(await linkedFolders(git)) : []),
  ];
  const isHistory =
    !context.pipe && !parsed.has("-L") && (name === "show" || (name === "log" && parsed.has(...SHOWS_CHANGES)));
  const coversAll = DIFFS.test(name) || name === "status" || isHistory;
  const isPart = isInside(context.workspace, layout.top) && context.workspace !== layout.top;
  if (excluded.length === 0 && !(coversAll && isPart)) return { options: [], pathspecs: [], held: false };
  if (query.global.flags.includes("--literal-pathspecs"))
    throw new ToolcribError(
      "INVALID_ARGUMENT",
      "git_query cannot take --literal-pathspecs here. Write :(literal)PATH.",
    );
  const paths = coversAll ? await pathsAmong(git, query) : [];
  // Two blobs take no pathspec, and neither is in the working tree.
  const blobs = query.operands.filter((word) => /^[^:]+:/.test(word) && !paths.includes(word));
  if (name === "diff" && blobs.length === 2 && paths.length === 0) return { options: [], pathspecs: [], held: false };
  const isOpen = coversAll && paths.every((path) => EXCLUDING.test(path));
  const held = isOpen && isPart;
  return {
    // A pathspec would otherwise choose the commits too.
    options: held && isHistory ? ["--full-history", "--sparse"] : [],
    pathspecs: [
      ...(isOpen ? [`:(top,literal)${held ? relative(layout.top, context.workspace) : ""}`] : []),
      ...excluded,
    ],
    held,
  };
}

/** The operands that git takes for paths. */
async function pathsAmong(git: Repository, { name, parsed, operands }: Query): Promise<string[]> {
  if (name === "status" || operands.length === 0) return operands;
  if (parsed.afterDashes) return parsed.afterDashes;
  const printed = await git.attempt(["rev-parse", "--no-revs", ...operands]);
  const lines = printed.stdout.toString().split("\n");
  return operands.filter((word) => lines.includes(word));
}

/** Tracked folders that are now symlinks. Other commands see their files as deleted, but git grep reads through. */
async function linkedFolders(git: Repository): Promise<string[]> {
  const { top } = git.layout;
  const folders = new Set<string>();
  for (const path of await git.list(["diff-files", ...NAMES, "--diff-filter=DU"], { cwd: top }))
    for (let folder = dirname(path); folder !== "."; folder = dirname(folder)) folders.add(join(top, folder));
  return [...folders].filter((folder) => existsSync(folder) && lstatSync(folder).isSymbolicLink());
}
