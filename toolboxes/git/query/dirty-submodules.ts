import { existsSync, statSync } from "node:fs";
import { join } from "node:path";
import { openRepository, type Repository } from "../repository/repository.ts";

const known = new Map<string, { stamp: string; paths: string[] }>();

/**
 * Variables that make git report dirty submodules itself. Git is never let into one, so each is opened here like any
 * other repository, and the stand-in of exec-path.ts gives git the answers.
 */
export async function submoduleVariables(git: Repository): Promise<Record<string, string> | undefined> {
  const found = { TOOLCRIB_MODIFIED: "", TOOLCRIB_UNTRACKED: "" };
  for (const path of await listGitlinks(git)) {
    const folder = join(git.layout.top, path);
    const inner = await openSubmodule(git, folder);
    if (!inner) continue;
    const args = ["status", "--porcelain=2", "--", ...(await inner.visiblePathspecs())];
    const lines = await inner.output(args, { env: await submoduleVariables(inner) });
    // As git reads them: a nested submodule with only untracked files is not a modification.
    if (/^([2u]|1 (?!.. S\.\.U))/m.test(lines)) found.TOOLCRIB_MODIFIED += `<${folder}>`;
    if (/^(\?|[12u] .. S..U)/m.test(lines)) found.TOOLCRIB_UNTRACKED += `<${folder}>`;
  }
  return found.TOOLCRIB_MODIFIED || found.TOOLCRIB_UNTRACKED ? found : undefined;
}

/** Nothing for one that is not checked out, or that the caller may not see. */
export async function openSubmodule(git: Repository, folder: string): Promise<Repository | undefined> {
  if (!existsSync(join(folder, ".git")) || !isReachable(git, folder) || (await git.isHidden(folder))) return undefined;
  const inner = await openRepository(folder, git.context);
  return inner.layout.top === folder ? inner : undefined;
}

function isReachable(git: Repository, folder: string): boolean {
  try {
    return git.path(folder) !== "";
  } catch {
    return false;
  }
}

/** From the index, because a repository that was added by hand has no entry in .gitmodules. */
async function listGitlinks(git: Repository): Promise<string[]> {
  const { top, gitFolder } = git.layout;
  const stats = statSync(join(gitFolder, "index"), { throwIfNoEntry: false, bigint: true });
  const stamp = `${stats?.ino} ${stats?.ctimeNs} ${stats?.size}`;
  const cached = known.get(gitFolder);
  if (cached?.stamp === stamp) return cached.paths;
  const staged = await git.output(["ls-files", "-z", "--stage"], { cwd: top, maxBytes: 500_000_000 });
  const paths = [...staged.matchAll(/(?:^|\0)160000 \w+ 0\t([^\0]*)/g)].map(([, path = ""]) => path);
  known.set(gitFolder, { stamp, paths });
  return paths;
}
