import { ToolcribError } from "../../kit/index.ts";
import { unwatchedChanges } from "./at-risk.ts";
import { GITLINK, treeEntries } from "./entries.ts";
import { records, withExactBytes } from "./exact.ts";
import { optionsFrom } from "./program.ts";
import { approveWrites, NAMES } from "./protected-paths.ts";
import type { Repository } from "./repository.ts";
import { EXACT_SAVE, saveWork } from "./save.ts";
import { saveStaged } from "./side-saves.ts";

export interface Restoration {
  source?: string;
  staged?: boolean;
  worktree?: boolean;
  overlay?: boolean;
  side?: "ours" | "theirs";
}

/** `files` are relative to the top. */
export interface Restored {
  files: string[];
  saved_ref?: string;
}

export async function unstage(git: Repository, pathspecs: string[]): Promise<Restored> {
  const files = await git.list(["diff", "--cached", ...NAMES, "--", ...pathspecs]);
  const saved_ref = await saveStaged(git, pathspecs);
  await git.output(["reset", "-q", "--", ...pathspecs]);
  return { files, saved_ref };
}

export async function restoreFiles(git: Repository, pathspecs: string[], wanted: Restoration = {}): Promise<Restored> {
  const { staged = false, worktree = !staged, side, overlay } = wanted;
  if (!worktree && !staged) throw new ToolcribError("INVALID_ARGUMENT", "Set staged, worktree or both.");
  if (!worktree && !wanted.source) return unstage(git, pathspecs);
  const source = wanted.source || staged ? await git.commitOf(wanted.source ?? "HEAD") : undefined;
  const compare = (command: string[], revisions = source ? [source] : []): Promise<string[]> =>
    git.list([...command, ...NAMES, ...(overlay ? ["--diff-filter=a"] : []), ...revisions, "--", ...pathspecs]);
  const exact =
    source && worktree ? await exactAmong(git, source, (parent) => compare(["diff"], [parent, source])) : [];
  const written = worktree ? [...(await compare(["diff"])), ...(await unwatchedChanges(git, pathspecs)), ...exact] : [];
  const files = new Set([...written, ...(staged ? await compare(["diff", "--cached"]) : [])]);
  await approveWrites(git, written);
  // Git also rewrites a file that only its filter makes equal.
  const rewritten = worktree ? await compare(["diff-files"], []) : [];
  const saved_ref = await saveWork(git, { written: [...written, ...rewritten], source });
  const options = optionsFrom({
    "--source": source,
    "--staged": staged,
    "--worktree": worktree,
    "--overlay": overlay,
    "--ours": side === "ours",
    "--theirs": side === "theirs",
  });
  await git.output(["restore", ...options, "--", ...pathspecs]);
  if (source && exact.length > 0) await writeExactly(git, source, new Set(exact));
  return { files: [...files], saved_ref };
}

/** The files that a save holds as they were on disk, which no filter or line ending may change on the way back. */
async function exactAmong(
  git: Repository,
  commit: string,
  changedSince: (parent: string) => Promise<string[]>,
): Promise<string[]> {
  const header = await git.output(["cat-file", "commit", commit]);
  const parent = [...header.matchAll(/^parent (\w+)$/gm)].at(-1)?.[1];
  return parent && header.endsWith(`\n${EXACT_SAVE}\n`) ? changedSince(parent) : [];
}

async function writeExactly(git: Repository, commit: string, paths: Set<string>): Promise<void> {
  const entries = (await treeEntries(git, commit)).filter(({ path, mode }) => paths.has(path) && mode !== GITLINK);
  await withExactBytes(git, async (options) => {
    const stdin = records(entries.map(({ mode, hash, path }) => `${mode} ${hash}\t${path}`));
    await git.output(["update-index", "-z", "--index-info"], { ...options, stdin });
    await git.output(["checkout-index", "-f", "-a"], options);
  });
}
