import { existsSync } from "node:fs";
import { basename, dirname, join, relative } from "node:path";
import { type Guards, isInside, resolveInWorkspace, ToolcribError } from "../../kit/index.ts";
import type { Context } from "../spec.ts";
import { type Contents, contentsOf, statOnDisk } from "./disk.ts";
import { openRepository, type Repository } from "./repository.ts";

/** A folder that is, or holds, a repository other than the one of the call. Its contents are absolute paths. */
export interface Nest extends Contents {
  folder: string;
  /** Bare repositories. Their metadata is among `files`. */
  bare: string[];
}

export async function findNests(context: Context, repo: string | undefined, paths: string[]): Promise<Nest[]> {
  const guards = await context.ask("guards", {});
  return paths.flatMap((path) => findNest(context, guards, repo, path) ?? []);
}

/** Nothing when the path is no folder, or holds no repository. */
function findNest(context: Context, guards: Guards, repo: string | undefined, given: string): Nest | undefined {
  const { workspace } = context;
  const from = resolveInWorkspace(workspace, repo ?? ".", { folder: true });
  const folder = resolveInWorkspace(workspace, given, { from, follow: false });
  const name = relative(workspace, folder);
  if (isInside(from, folder) || !statOnDisk(workspace, name)?.isDirectory() || /(^|\/)\.git(\/|$)/i.test(name))
    return undefined;
  const { files, repositories } = contentsOf(workspace, name);
  const absolute = (paths: string[]): string[] => paths.map((path) => join(workspace, path));
  // One that was never opened is not guarded, and is a folder like any other.
  const bare = absolute(files)
    .flatMap((path) => (basename(path) === "HEAD" ? [dirname(path)] : []))
    .filter((path) => guards.protected.includes(path));
  if (repositories.length + bare.length === 0) return undefined;
  return { folder, files: absolute(files), repositories: absolute(repositories), bare };
}

/** Opens each repository in it, and refuses what a move or a removal would break or lay bare. */
export async function openNest(
  { folder, repositories }: Nest,
  guards: Guards,
  context: Context,
): Promise<Repository[]> {
  if (guards.hidden.some((path) => isInside(path, folder) || isInside(folder, path)))
    throw new ToolcribError("DENIED", `${folder} holds a path that the operator hid. Ask the user to do this.`);
  const opened: Repository[] = [];
  for (const top of repositories) {
    const git = await openRepository(top, context);
    const places = (await git.output(["worktree", "list", "--porcelain"])).matchAll(/^worktree (.*)/gm);
    const owns = isInside(git.layout.commonFolder, folder);
    const [, stranded] = [...places].find(([, path = ""]) => owns && !isInside(path, folder)) ?? [];
    if (stranded)
      throw new ToolcribError("FAILED", `${top} has a worktree in ${stranded}. Remove it with git_worktree first.`);
    opened.push(git);
  }
  return opened;
}

/** The repository around `repo`, if there is one. */
export async function outerRepository(repo: string | undefined, context: Context): Promise<Repository | undefined> {
  try {
    return await openRepository(repo, context);
  } catch (error) {
    if (error instanceof ToolcribError && /not in a git repository/.test(error.message)) return undefined;
    throw error;
  }
}

export function dotGits(tops: string[]): string[] {
  return tops.map((top) => join(top, ".git"));
}

export function refuseTaken(path: string): void {
  if (existsSync(path)) throw new ToolcribError("FAILED", `${path} exists. Move it away or choose another name.`);
}
