import { randomUUID } from "node:crypto";
import { accessSync, constants, copyFileSync, existsSync, rmSync } from "node:fs";
import { tmpdir } from "node:os";
import { join } from "node:path";
import { isInside, ToolcribError } from "../../kit/index.ts";
import { showPath } from "../parse.ts";
import { filesInTheWay, filterLosses, hiddenFailure, touchedFiles } from "./at-risk.ts";
import { obstacleTo, pathOnDisk, statOnDisk } from "./disk.ts";
import { type Entry, GITLINK, indexEntries } from "./entries.ts";
import { records, withExactBytes } from "./exact.ts";
import { NAMES } from "./protected-paths.ts";
import { Repository } from "./repository.ts";

export const SAVED_REFS = "refs/toolcrib/saved/";
/** Marks a save whose files went through no filter or conversion, where they differ from its last parent. */
export const EXACT_SAVE = "Toolcrib-Save: 2";
const MAX_SAVED = 100;
const IDENTITY = {
  GIT_AUTHOR_NAME: "toolcrib",
  GIT_AUTHOR_EMAIL: "toolcrib@localhost",
  GIT_COMMITTER_NAME: "toolcrib",
  GIT_COMMITTER_EMAIL: "toolcrib@localhost",
};

export interface Discard {
  /** What is about to be written or removed, relative to the top. */
  written?: string[];
  /** The commit that it is written from. The default is the index. */
  source?: string;
  /** Further blobs to hold, by path. */
  extra?: Record<string, string>;
}

/**
 * Commits the working tree byte for byte under a ref of its own, with the index as the last parent. Throws unless that
 * commit holds every file which the discard would replace. Returns nothing when there is no uncommitted work.
 */
export async function saveWork(git: Repository, discard: Discard = {}): Promise<string | undefined> {
  const [head, index] = await Promise.all([git.head(), indexEntries(git)]);
  const { paths, required } = await choosePaths(git, index, discard);
  const staged = await stagedTree(git, index);
  const tree = await withExactBytes(git, async (options) => {
    await git.output(["read-tree", staged], options);
    const gone = paths.filter((path) => !isFile(git, path));
    const present = paths.filter((path) => isFile(git, path));
    await git.output(["update-index", "--force-remove", "-z", "--stdin"], { ...options, stdin: records(gone) });
    const added = await git.attempt(["update-index", "--add", "--replace", "-z", "--stdin"], {
      ...options,
      stdin: records(present),
    });
    if (added.exit_code !== 0) throw notSaved(added.stderr.trim());
    // Git passes over a name that it will not store, and the shell may still be writing.
    const held = new Set((await indexEntries(git, undefined, options)).map(({ path }) => path));
    for (const path of await git.list(["diff-files", ...NAMES], options)) held.delete(path);
    const missed = present.find((path) => required.has(path) && !held.has(path));
    if (missed !== undefined) throw notSaved(`${showPath(missed)} is being written, or git cannot store its name.`);
    for (const [path, hash] of Object.entries(discard.extra ?? {}))
      await git.output(["update-index", "--add", "--cacheinfo", "100644", hash, path], options);
    return (await git.output(["write-tree", "--missing-ok"], options)).trim();
  });
  if (tree === staged && tree === (await git.maybe(["rev-parse", "HEAD^{tree}"]))) return undefined;
  const indexCommit = await commitTree(git, staged, [head], "The index before a discard");
  return keep(
    git,
    await commitTree(git, tree, [head, indexCommit], `The working tree before a discard\n\n${EXACT_SAVE}`),
  );
}

export async function keep(git: Repository, commit: string): Promise<string> {
  const ref = `${SAVED_REFS}${Date.now()}-${commit.slice(0, 7)}`;
  await git.output(["update-ref", ref, commit]);
  const old = (await git.output(["for-each-ref", "--format=%(refname)", SAVED_REFS]))
    .trim()
    .split("\n")
    .slice(0, -MAX_SAVED);
  if (old.length > 0)
    await git.output(["update-ref", "--stdin"], { stdin: old.map((name) => `delete ${name}\n`).join("") });
  if (git.context.whole) git.context.notice(savedLine(ref).trim());
  return ref;
}

/** The same repository, for a save that a script is not told of as discarded work. */
export function unannounced(git: Repository): Repository {
  return new Repository(git.layout, git.folder, git.config, { ...git.context, whole: false });
}

/** One ref for many commits, as the parents of a new one, so that they cannot crowd each other out. */
export async function keepAll(git: Repository, commits: string[], message: string): Promise<string> {
  return keep(git, await commitTree(git, `${commits[0]}^{tree}`, commits, message));
}

/** A fetch with prune or force would otherwise delete or replace saves. */
export function refuseSavedTarget(refspec: string): void {
  const [, fixed = "", wildcard] = /:([^*]*)(\*)?/.exec(refspec) ?? [];
  if (fixed.startsWith(SAVED_REFS) || (wildcard && SAVED_REFS.startsWith(fixed)))
    throw new ToolcribError("DENIED", `${refspec} reaches ${SAVED_REFS}, which holds saved work. Name another target.`);
}

export function savedLine(ref: string | undefined): string {
  return ref
    ? `\nWhat was discarded is saved. To bring it back, with the same repo: git_restore ${JSON.stringify({ source: ref, paths: ["."] })}`
    : "";
}

/** All uncommitted work that can be saved, and the part of it that must be. */
async function choosePaths(
  git: Repository,
  index: Entry[],
  { written = [], source }: Discard,
): Promise<{ paths: string[]; required: Set<string> }> {
  const { top } = git.layout;
  const { hidden } = await git.guards();
  const tracked = new Set(index.map(({ path }) => path));
  const touched = new Set(await touchedFiles(git, index));
  const inTheWay = await filesInTheWay(git, written, source);
  const isHidden = (path: string): boolean => hidden.some((place) => isInside(join(top, path), place));
  const isClean = (path: string): boolean => tracked.has(path) && !touched.has(path);
  // A file that git calls clean can hold what its filter strips.
  const losses = await filterLosses(git, inTheWay.filter(isClean));
  const required = new Set(
    inTheWay.filter((path) => !isClean(path) || !(isHidden(path) || losses.get(path) === false)),
  );
  for (const path of required) {
    if (isHidden(path)) throw hiddenFailure(git, path);
    if (isFile(git, path) && !isReadable(git, path)) throw notSaved(`${showPath(path)} cannot be read.`);
  }
  const submodules = new Set(index.filter(({ mode }) => mode === GITLINK).map(({ path }) => path));
  const others = [...touched].filter((path) =>
    isFile(git, path) ? !isHidden(path) && isReadable(git, path) : !submodules.has(path),
  );
  return { paths: [...new Set([...others, ...required])], required };
}

/** A file in conflict has no one staged version, so the tree goes without it. */
async function stagedTree(git: Repository, index: Entry[]): Promise<string> {
  const [real, copy] = [join(git.layout.gitFolder, "index"), join(tmpdir(), `index-${randomUUID()}`)];
  const options = { cwd: git.layout.top, env: { GIT_INDEX_FILE: copy } };
  try {
    if (existsSync(real)) copyFileSync(real, copy);
    const unmerged = index.filter((entry) => entry.unmerged).map(({ path }) => path);
    if (unmerged.length > 0)
      await git.output(["update-index", "--force-remove", "-z", "--stdin"], { ...options, stdin: records(unmerged) });
    return (await git.output(["write-tree"], options)).trim();
  } finally {
    rmSync(copy, { force: true });
  }
}

async function commitTree(
  git: Repository,
  tree: string,
  parents: (string | undefined)[],
  message: string,
): Promise<string> {
  const args = ["--no-gpg-sign", "-m", message, ...parents.flatMap((parent) => (parent ? ["-p", parent] : [])), tree];
  return (await git.output(["commit-tree", ...args], { env: IDENTITY })).trim();
}

/** A file or a link, and not one that is reached through a link. */
function isFile({ layout: { top } }: Repository, path: string): boolean {
  const stats = statOnDisk(top, path);
  return stats !== undefined && (stats.isFile() || stats.isSymbolicLink()) && obstacleTo(top, path)?.path === path;
}

function isReadable({ layout: { top } }: Repository, path: string): boolean {
  try {
    if (!statOnDisk(top, path)?.isSymbolicLink()) accessSync(pathOnDisk(top, path), constants.R_OK);
    return true;
  } catch {
    return false;
  }
}

function notSaved(cause: string): ToolcribError {
  return new ToolcribError(
    "FAILED",
    `The work could not be saved, so nothing was discarded: ${cause}\nRepair or move that file in bash_run, or name other paths, then call again.`,
  );
}
