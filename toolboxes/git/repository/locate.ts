import { existsSync, readFileSync, statSync } from "node:fs";
import { dirname, join } from "node:path";
import { isInside, ToolcribError } from "../../kit/index.ts";
import { type GitLayout, gitLayoutAt } from "../layout.ts";
import { type Context, metadataFacts } from "../spec.ts";

/** Git's own search is not used, because it would also take a folder that the shell dressed up as a bare repository. */
export function locate(folder: string, context: Pick<Context, "facts" | "workspace">): GitLayout {
  const { workspace } = context;
  const roots = [workspace, ...metadataFacts(context).outside];
  const isReachable = (path: string): boolean => roots.some((root) => isInside(path, root));
  let top = folder;
  while (!existsSync(join(top, ".git")) && top !== "/") top = dirname(top);
  const dotGit = join(top, ".git");
  if (!isReachable(top) || !existsSync(dotGit)) {
    throw new ToolcribError(
      "NOT_FOUND",
      `${folder} is not in a git repository. Set repo to one, or create one with git_init.`,
    );
  }
  const layout = gitLayoutAt(top);
  const canHoldMetadata = (path: string): boolean =>
    isReachable(path) && !isInside(top, path) && !isInside(workspace, path);
  if (layout && canHoldMetadata(layout.gitFolder) && canHoldMetadata(layout.commonFolder)) return layout;
  throw new ToolcribError(
    "DENIED",
    `${dotGit} does not lead to metadata that is known to belong to this workspace. If the worktree was moved, ask the user to run: git worktree repair`,
  );
}

export function readText(path: string): string {
  return existsSync(path) && statSync(path).isFile() ? readFileSync(path, "utf8") : "";
}
