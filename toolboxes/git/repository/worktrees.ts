import { existsSync, rmSync } from "node:fs";
import { basename, join, relative } from "node:path";
import { isInside, ToolcribError } from "../../kit/index.ts";
import { contentsOf, spellPath } from "./disk.ts";
import { treeEntries } from "./entries.ts";
import { afterFirstCheckout } from "./hooks.ts";
import { withGuardsLifted } from "./lift.ts";
import { approveMoves } from "./move.ts";
import { dotGits, refuseTaken } from "./nest.ts";
import { optionsFrom } from "./program.ts";
import { approveAbsolute, guardTest, NAMES } from "./protected-paths.ts";
import { openRepository, type Repository } from "./repository.ts";
import { keep, saveWork } from "./save.ts";

export interface Worktree {
  path: string;
  head?: string;
  detached: boolean;
  locked: boolean;
}

/** The linked ones, without the main working tree. */
export async function listWorktrees(git: Repository): Promise<Worktree[]> {
  const blocks = (await git.output(["worktree", "list", "--porcelain"])).split("\n\n").filter(Boolean);
  return blocks.slice(1).map((block) => ({
    path: /^worktree (.*)/.exec(block)?.[1] ?? "",
    head: /^HEAD (?!0+$)(\w+)$/m.exec(block)?.[1],
    detached: /^detached$/m.test(block),
    locked: /^locked/m.test(block),
  }));
}

export async function addWorktree(
  git: Repository,
  folder: string,
  { ref, branch, detach, force }: { ref?: string; branch?: string; detach?: boolean; force?: boolean },
): Promise<Repository> {
  const guards = await git.guards();
  if (/(^|\/)\.git(\/|$)/i.test(relative(git.context.workspace, folder)) || (await git.isHidden(folder)))
    throw new ToolcribError("DENIED", `${folder} is in a protected path. Choose another folder.`);
  const isGuarded = guardTest(git.context.workspace, guards);
  const written: string[][] = [];
  const commits = await candidates(git, ref, branch || detach ? undefined : basename(folder));
  for (const commit of commits) {
    const differing = new Set(await git.list(["diff", ...NAMES, commit, "--"]));
    // A copy of a protected file that the user already has gives the shell nothing.
    const isCopy = (path: string): boolean => !differing.has(path) && isGuarded(join(git.layout.top, path));
    written.push((await treeEntries(git, commit)).flatMap(({ path }) => (isCopy(path) ? [] : [join(folder, path)])));
  }
  await approveAbsolute(git.context, guards, written.flat());
  await git.context.ask("expect", { paths: [folder] });
  const options = [...optionsFrom({ "--detach": detach, "--force": force }), ...(branch ? ["-b", branch] : [])];
  await git.output([
    "worktree",
    "add",
    "-q",
    "--no-checkout",
    ...options,
    "--",
    spellPath(folder),
    ...(ref ? [ref] : []),
  ]);
  // Left to check out by itself, git would follow the new .git file before it is read-only for the shell.
  const inner = await openLinked(git, folder);
  if (!commits.includes((await inner.head()) ?? ""))
    throw new ToolcribError(
      "FAILED",
      `${folder} is on a commit that was not checked. Remove it, and give a hash as ref.`,
    );
  await inner.output(["reset", "-q", "--hard"]);
  await afterFirstCheckout(inner, git);
  return inner;
}

export async function removeWorktree(git: Repository, folder: string, force = false): Promise<string | undefined> {
  const worktree = await findWorktree(git, folder);
  if (!existsSync(folder)) return forget(git, worktree);
  const inner = await openLinked(git, folder);
  const { files, repositories } = contentsOf("", folder);
  if (repositories.length > 1)
    throw new ToolcribError("FAILED", `${repositories[1]} is a repository. Remove it with git_rm first.`);
  if (!force && (await inner.output(["status", "--porcelain", "-unormal", "--ignore-submodules=dirty"])))
    throw new ToolcribError(
      "FAILED",
      `${folder} has uncommitted work. To remove it anyway, set force. It is saved first.`,
      { exit_code: 128 },
    );
  const names = files.map((path) => relative(folder, path));
  const tracked = new Set(await inner.list(["ls-files", "-z"]));
  const changed = new Set(await inner.list(["diff", ...NAMES, "HEAD", "--"]));
  const own = names.filter((path) => !tracked.has(path) || changed.has(path));
  await approveAbsolute(
    git.context,
    await git.guards(),
    own.map((path) => join(folder, path)),
  );
  const saved_ref = await saveWork(inner, { written: names });
  await withGuardsLifted(git.context, dotGits([folder]), [], async () => rmSync(folder, { recursive: true }));
  return (await forget(git, { ...worktree, detached: worktree.detached && !saved_ref })) ?? saved_ref;
}

export async function moveWorktree(git: Repository, from: string, to: string): Promise<void> {
  await findWorktree(git, from);
  await openLinked(git, from);
  refuseTaken(to);
  const [, nested] = contentsOf("", from).repositories;
  if (nested) throw new ToolcribError("FAILED", `${nested} is a repository. Move it out with git_mv first.`);
  await approveMoves(git.context, await git.guards(), [{ from, to }]);
  await withGuardsLifted(git.context, dotGits([from]), dotGits([to]), () =>
    git.output(["worktree", "move", "--", spellPath(from), spellPath(to)]),
  );
}

/** From this sandbox every worktree outside the workspace looks deleted, so `git worktree prune` would drop them all. */
export async function pruneWorktrees(git: Repository): Promise<string[]> {
  const pruned: string[] = [];
  for (const worktree of await listWorktrees(git)) {
    const { path, locked } = worktree;
    if (locked || existsSync(path)) continue;
    if (!isInside(path, git.context.workspace) || (await git.isHidden(path))) {
      git.context.notice(`${path} cannot be seen from here, so it was kept.`);
      continue;
    }
    const saved = await forget(git, worktree);
    if (saved) git.context.notice(`The detached commit of ${path} is saved as ${saved}.`);
    pruned.push(path);
  }
  return pruned;
}

/** Drops the metadata of a worktree whose folder is gone. A detached commit may have no other name. */
async function forget(git: Repository, { path, head, detached }: Worktree): Promise<string | undefined> {
  const saved_ref = detached && head ? await keep(git, head) : undefined;
  await git.output(["worktree", "remove", "--", path]);
  return saved_ref;
}

async function findWorktree(git: Repository, folder: string): Promise<Worktree> {
  const found = (await listWorktrees(git)).find(({ path }) => path === folder);
  if (!found) throw new ToolcribError("NOT_FOUND", `${folder} is not a linked worktree. git_refs lists them.`);
  if (found.locked) throw new ToolcribError("DENIED", `${folder} is locked. Ask the user to unlock it.`);
  if (isInside(git.context.workspace, folder) || isInside(git.folder, folder))
    throw new ToolcribError("DENIED", `${folder} is the worktree of this call. Set repo to another one.`);
  return found;
}

async function openLinked(git: Repository, folder: string): Promise<Repository> {
  const inner = await openRepository(folder, git.context);
  const { top, gitFolder, commonFolder } = inner.layout;
  if (top === folder && commonFolder === git.layout.commonFolder && gitFolder !== commonFolder) return inner;
  throw new ToolcribError(
    "FAILED",
    `${folder}/.git does not lead to this repository. Ask the user to run: git worktree repair`,
  );
}

/** What git could check out. With no ref it takes the branch that is named like the folder, or starts one at HEAD. */
async function candidates(git: Repository, ref: string | undefined, implied: string | undefined): Promise<string[]> {
  const name = ref ?? implied;
  const patterns = [`refs/heads/${name}`, `refs/remotes/*/${name}`];
  const named = name ? await git.output(["for-each-ref", "--format=%(objectname)", ...patterns]) : "";
  const plain =
    named && ref
      ? await git.maybe(["rev-parse", "-q", "--verify", `${ref}^{commit}`])
      : await git.commitOf(ref ?? "HEAD");
  return [...new Set([...named.split("\n"), plain ?? ""].filter(Boolean))];
}
