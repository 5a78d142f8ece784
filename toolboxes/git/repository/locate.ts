import { existsSync, readFileSync, statSync } from "node:fs";
import { basename, dirname, join } from "node:path";
import { isInside, ToolcribError } from "../../kit/index.ts";
import { IN_COMPANION } from "../companion/mode.ts";
import { type GitLayout, gitLayoutAt, layoutOfGitFolder } from "../layout.ts";
import { isWritable, sharedRoots } from "../placement/reach.ts";
import { type Context, metadataFacts } from "../spec.ts";

/** Git's own search is not used, because the shell can dress up any folder as a bare repository. */
export function locate(folder: string, context: Pick<Context, "facts" | "workspace">): GitLayout {
  const shared = [...sharedRoots(context), context.workspace];
  const roots = [...shared, ...metadataFacts(context).outside];
  const isReachable = (path: string): boolean => roots.some((root) => isInside(path, root));
  let top = folder;
  // Above the shell's HOME lies the host's state, which may be inside a repository.
  const ceilings = ["/", ...(IN_COMPANION ? [process.env.HOME] : [])];
  while (!existsSync(join(top, ".git")) && !isBare(top) && !ceilings.includes(top)) top = dirname(top);
  const dotGit = join(top, ".git");
  if (!existsSync(dotGit) && isBare(top)) return bareLayout(top);
  if (!isReachable(top) || !existsSync(dotGit)) {
    const isForeign = !isInside(folder, shared[0] ?? "") && !isWritable(folder);
    throw new ToolcribError(
      isForeign ? "DENIED" : "NOT_FOUND",
      `${folder} is not in a git repository. Set repo to one${isForeign ? "" : ", or create one with git_init"}.`,
    );
  }
  const layout = gitLayoutAt(top);
  const canHoldMetadata = (path: string): boolean =>
    isReachable(path) && ![top, ...shared].some((root) => isInside(root, path));
  if (layout && canHoldMetadata(layout.gitFolder) && canHoldMetadata(layout.commonFolder)) return layout;
  throw new ToolcribError(
    "DENIED",
    `${dotGit} does not lead to metadata that is known to belong to this workspace. If the worktree was moved, ask the user to run: git worktree repair`,
  );
}

export function isBare(folder: string): boolean {
  const has = (name: string): boolean => existsSync(join(folder, name));
  return has("HEAD") && has("objects") && has("refs") && !has(".git") && basename(folder) !== ".git";
}

function bareLayout(folder: string): GitLayout {
  const layout = IN_COMPANION ? layoutOfGitFolder(folder) : undefined;
  if (layout) return layout;
  throw new ToolcribError("DENIED", `${folder} is a bare repository. To change it, clone it and push to it.`);
}

export function readText(path: string): string {
  return existsSync(path) && statSync(path).isFile() ? readFileSync(path, "utf8") : "";
}
