import { relative, resolve } from "node:path";
import { type Guards, isInside } from "../../kit/index.ts";
import type { Context } from "../spec.ts";
import type { Repository } from "./repository.ts";

export const NAMES = ["--name-only", "-z", "--no-renames", "--no-relative", "--ignore-submodules=dirty"];

/** Asks a person before git writes what the shell may not. `paths` are relative to the top. */
export async function approveWrites(git: Repository, paths: string[]): Promise<void> {
  if (paths.length === 0) return;
  git.writes = git.writes.concat(paths);
  const absolute = paths.map((path) => resolve(git.layout.top, path));
  await approveAbsolute(git.context, await git.guards(), absolute);
}

/** Once they are approved, the host is told that what appears at these paths is not the shell's. */
export async function approveAbsolute(context: Context, guards: Guards, paths: string[]): Promise<void> {
  const { workspace } = context;
  const guarded = [...new Set(paths)].filter(guardTest(workspace, guards)).sort();
  if (guarded.length === 0) return;
  const names = guarded.slice(0, 100).map((path) => JSON.stringify(relative(workspace, path)));
  const more = guarded.length > names.length ? ` and ${guarded.length - names.length} more` : "";
  context.requireApproval(
    "git_protected_paths",
    `It would write paths that are protected from the shell or outside the workspace: ${names.join(", ")}${more}.`,
  );
  await context.ask("expect", { paths: guarded });
}

/** Tells whether the shell may not write an absolute path. */
export function guardTest(workspace: string, guards: Guards): (path: string) => boolean {
  const patterns = guards.protected_patterns.map(
    (source) => new RegExp(source, process.platform === "darwin" ? "i" : ""),
  );
  return (path) =>
    !isInside(path, workspace) ||
    patterns.some((pattern) => pattern.test(path)) ||
    // Writing a file in the place of a folder removes what is below it.
    guards.protected.some((kept) => isInside(kept, path) && kept !== `${path}/.git`);
}

/** What moving from HEAD to another commit writes. */
export async function changedBetween(git: Repository, target: string): Promise<string[]> {
  const args = (await git.head())
    ? ["diff", ...NAMES, "HEAD", target, "--"]
    : ["ls-tree", "-r", "--full-tree", "--name-only", "-z", target];
  return git.list(args);
}

/** What a merge or a rebase can write. Trees are compared, since a merge commit's own diff shows only one parent. */
export async function changedByJoining(git: Repository, ref: string, mode: "merge" | "rebase"): Promise<string[]> {
  const target = await git.commitOf(ref);
  if (!(await git.head())) return changedBetween(git, target);
  if (mode === "rebase")
    return [...(await changedBetween(git, target)), ...(await changedByCommits(git, [`HEAD...${target}`]))];
  const bases = (await git.maybe(["merge-base", "--all", "HEAD", target]))?.split("\n") ?? [];
  const sinceBases = await Promise.all(bases.map((base) => git.list(["diff", ...NAMES, base, target, "--"])));
  return withPresentNames(git, sinceBases.flat(), target);
}

/** What replaying commits can write, with the names that their files now have here. */
export async function changedByCommits(git: Repository, revisions: string[], anyParent = false): Promise<string[]> {
  const touched = await git.list([
    "log",
    "--no-walk",
    "--format=",
    `--diff-merges=${anyParent ? "separate" : "first-parent"}`,
    "--root",
    ...NAMES,
    ...revisions,
    "--",
  ]);
  return withPresentNames(git, touched, revisions[0]?.split(/\.{2,3}/).at(-1) || "HEAD");
}

/** Git applies a change to a file under the name that it has in HEAD. */
async function withPresentNames(git: Repository, paths: string[], other: string): Promise<string[]> {
  const args = ["diff", "-z", "--name-status", "-M", "--diff-filter=R", "--no-relative", other, "HEAD", "--"];
  const renames = [...((await git.maybe(args)) ?? "").matchAll(/R\d+\0([^\0]*)\0([^\0]*)/g)];
  const touched = new Set(paths);
  return [...touched, ...renames.flatMap(([, from = "", to = ""]) => (touched.has(from) ? [to] : []))];
}
