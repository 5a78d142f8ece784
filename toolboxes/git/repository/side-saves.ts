import { filesInTheWay, filterLosses, unwatchedChanges } from "./at-risk.ts";
import { listAmong } from "./entries.ts";
import { NAMES } from "./protected-paths.ts";
import type { Repository } from "./repository.ts";
import { saveWork } from "./save.ts";

// Commands that git counts as safe can still drop something. Each of these saves only when that is about to happen.

/** A merge stops at an untracked file, but replaces an ignored one, and whatever a filter keeps out of the index. */
export async function saveIgnored(git: Repository, written: string[], source: string): Promise<string | undefined> {
  const inTheWay = await filesInTheWay(git, written, source);
  const untracked = await listAmong(git, ["ls-files", "-z", "-o", "-i", "--exclude-standard"], inTheWay);
  const lost = [...untracked, ...(await filtered(git, inTheWay))];
  return lost.length > 0 ? saveWork(git, { written: lost, source }) : undefined;
}

/** A stash holds files as git would stage them, and passes over those marked assume-unchanged. */
export async function saveUnstashed(git: Repository, stashed: string[]): Promise<string | undefined> {
  // Even what a stash leaves alone can stand where a deleted file comes back.
  const inTheWay = await filesInTheWay(git, stashed, "HEAD");
  const listed = new Set(stashed);
  const recreated = await listAmong(git, ["ls-files", "-z", "-o"], await deletedFromIndex(git));
  const lost = [
    ...(await unwatchedChanges(git)),
    ...(await filtered(git, inTheWay)),
    ...inTheWay.filter((path) => !listed.has(path)),
    ...recreated,
  ];
  return lost.length > 0 ? saveWork(git, { written: lost, source: "HEAD" }) : undefined;
}

/** Unstaging drops a staged version that the working tree no longer has. */
export async function saveStaged(git: Repository, pathspecs: string[]): Promise<string | undefined> {
  const staged = new Set(await git.list(["diff", "--cached", "--diff-filter=AMT", ...NAMES, "--", ...pathspecs]));
  if (staged.size === 0) return undefined;
  const changed = await git.list(["diff", ...NAMES, "--", ...pathspecs]);
  return changed.some((path) => staged.has(path)) ? saveWork(git) : undefined;
}

async function filtered(git: Repository, paths: string[]): Promise<string[]> {
  return [...(await filterLosses(git, paths))].flatMap(([path, loses]) => (loses ? [path] : []));
}

function deletedFromIndex(git: Repository): Promise<string[]> {
  return git.list(["diff", "--cached", "--diff-filter=D", ...NAMES]);
}
