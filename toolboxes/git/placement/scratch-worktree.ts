import { existsSync, mkdirSync, mkdtempSync, readdirSync, renameSync, rmSync, writeFileSync } from "node:fs";
import { basename, dirname, join } from "node:path";
import { ToolcribError } from "../../kit/index.ts";
import { IN_COMPANION } from "../companion/mode.ts";
import { outputOf } from "../repository/failure.ts";
import { readText } from "../repository/locate.ts";
import { optionsFrom, spawnGit } from "../repository/program.ts";
import { openRepository, type Repository } from "../repository/repository.ts";
import { isWritable } from "./reach.ts";

// A linked worktree writes its repository's metadata, and git's own sandbox cannot see the shell's /tmp. So a worktree
// of a guarded repository in the shell's space is a clone that borrows the objects.

const SHARED_KEYS = "^(user\\.|filter\\.|core\\.hookspath$)";
const MARK = "stands-for-worktree";

export function needsStandIn(git: Repository): boolean {
  return IN_COMPANION && !isWritable(git.layout.commonFolder);
}

export async function addStandIn(
  git: Repository,
  folder: string,
  { ref, branch, detach }: { ref?: string; branch?: string; detach?: boolean },
): Promise<Repository> {
  const { context, layout } = git;
  if (existsSync(folder) && readdirSync(folder).length > 0)
    throw new ToolcribError("FAILED", `${folder} is not empty. Choose another path.`);
  const exists = async (name: string): Promise<boolean> =>
    (await git.maybe(["show-ref", "--verify", `refs/heads/${name}`])) !== undefined;
  if (branch && (await exists(branch)))
    throw new ToolcribError("FAILED", `A branch named ${branch} exists. Give it as ref, or choose another name.`);
  const named = branch ?? (detach ? undefined : (ref ?? basename(folder)));
  const isOld = named !== undefined && (await exists(named));
  const commit = await git.commitOf(isOld ? `refs/heads/${named}` : (ref ?? "HEAD"));
  const format = await git.output(["rev-parse", "--show-object-format"]);
  const refs = await git.output([
    "for-each-ref",
    "--format=create %(refname) %(objectname)",
    "refs/heads",
    "refs/tags",
    "refs/remotes",
  ]);
  mkdirSync(folder, { recursive: true });
  outputOf(await spawnGit(context, ["init", "-q", `--object-format=${format.trim()}`], { cwd: folder }), "init");
  writeFileSync(join(folder, ".git/objects/info/alternates"), `${join(layout.commonFolder, "objects")}\n`);
  writeFileSync(join(folder, ".git", MARK), layout.commonFolder);
  const shallow = readText(join(layout.commonFolder, "shallow"));
  if (shallow) writeFileSync(join(folder, ".git/shallow"), shallow);
  // Its identity, filters and hooks folder are the repository's, as in a worktree.
  const own = await git.maybe(["config", "--local", "-z", "--get-regexp", SHARED_KEYS], { plain: true });
  for (const entry of [`core.hookspath\n${join(layout.commonFolder, "hooks")}`, ...(own ?? "").split("\0")]) {
    if (entry) await spawnGit(context, ["config", ...entry.split(/\n(.*)/s, 2)], { cwd: folder });
  }
  const inner = await openRepository(folder, context);
  await inner.output(["update-ref", "--stdin"], { stdin: refs });
  const created = branch ?? (isOld || ref ? undefined : named);
  const place = isOld ? [named] : [...optionsFrom({ "--create": created, "--detach": !created }), commit];
  await inner.output(["switch", "-q", "--discard-changes", ...place]);
  context.notice(
    `${folder} is a clone that shares the repository's objects, because a worktree cannot be linked from there. Its commits and branches stay in it. To bring them over, call git_fetch with it as remote.`,
  );
  return inner;
}

/** Nothing can be saved in the repository from here, so a clone that holds anything of its own is moved aside. */
export async function removeStandIn(git: Repository, folder: string, force = false): Promise<undefined> {
  if (readText(join(folder, ".git", MARK)) !== git.layout.commonFolder)
    throw new ToolcribError("NOT_FOUND", `${folder} is not a worktree of this repository. Remove it in bash_run.`);
  const inner = await openRepository(folder, git.context);
  const isDirty = (await inner.output(["status", "--porcelain"])) !== "";
  if (isDirty && !force) {
    const message = `${folder} has uncommitted work. To remove it anyway, set force. It is kept aside.`;
    throw new ToolcribError("FAILED", message, { exit_code: 128 });
  }
  const tips = await inner.output(["rev-list", "--no-walk", "--all"]);
  const known = await git.output(["cat-file", "--batch-check"], { stdin: tips });
  if (!isDirty && !known.includes("missing")) return void rmSync(folder, { recursive: true });
  const aside = mkdtempSync(join(dirname(folder), `${basename(folder)}.removed-`));
  renameSync(folder, aside);
  git.context.notice(`${folder} held work that the repository lacks, so it is kept as ${aside}.`);
}
