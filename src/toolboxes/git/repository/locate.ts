import { existsSync, lstatSync, readdirSync, readFileSync, realpathSync, statSync } from "node:fs";
import { dirname, join, resolve } from "node:path";
import type { GitMetadataFacts } from "../../../protocol/facts.ts";
import { isInside, ToolcribError } from "../../kit/index.ts";
import type { Context } from "../spec.ts";

export interface Location {
  top: string;
  gitFolder: string;
  commonFolder: string;
}

export function metadataFacts(context: Pick<Context, "facts">): GitMetadataFacts {
  return (
    (context.facts["git-metadata"] as GitMetadataFacts | undefined) ?? {
      env: {},
      outside: [],
      lfs: false,
      versions: [],
    }
  );
}

/** Git's own search is not used, because it would also take a folder that the shell dressed up as a bare repository. */
export function locate(folder: string, context: Pick<Context, "facts" | "workspace">): Location {
  const { outside } = metadataFacts(context);
  const reachable = (path: string): boolean => [context.workspace, ...outside].some((root) => isInside(path, root));
  let top = folder;
  while (!existsSync(join(top, ".git")) && top !== "/") top = dirname(top);
  const dotGit = join(top, ".git");
  if (!reachable(top) || !existsSync(dotGit)) {
    throw new ToolcribError(
      "NOT_FOUND",
      `${folder} is not in a git repository. Set repo to one, or create one with git_init.`,
    );
  }
  const gitFolder = real(
    resolve(top, statSync(dotGit).isDirectory() ? ".git" : (/^gitdir: (.+)/.exec(readText(dotGit))?.[1] ?? ".git")),
  );
  const commonFolder = real(resolve(gitFolder, readText(join(gitFolder, "commondir")).trim() || "."));
  if (
    [gitFolder, commonFolder].every(
      (path) => reachable(path) && !isInside(top, path) && !isInside(context.workspace, path) && existsSync(path),
    )
  ) {
    return { top, gitFolder, commonFolder };
  }
  throw new ToolcribError(
    "DENIED",
    `${dotGit} leads to ${commonFolder}, which is not known to belong to this workspace. If the worktree was moved, ask the user to run: git worktree repair`,
  );
}

const frozen = new Set<string>();

/**
 * Makes the metadata read-only for the shell before anything in it is believed, so that nothing can change between a
 * check and its use. What the shell may have left there earlier is then checked once.
 */
export async function freeze(folder: string, context: Context): Promise<Location> {
  const location = locate(folder, context);
  const key = JSON.stringify([location, statSync(location.gitFolder).ino, statSync(location.gitFolder).birthtimeMs]);
  if (frozen.has(key)) return location;
  await context.ask("protect", { paths: [join(location.top, ".git"), location.gitFolder, location.commonFolder] });
  if (JSON.stringify(locate(folder, context)) !== JSON.stringify(location)) {
    throw new ToolcribError("FAILED", "The repository changed while it was being opened. Call again.");
  }
  for (const path of new Set([location.gitFolder, location.commonFolder])) refuseLinks(path);
  frozen.add(key);
  return location;
}

/** Git writes through a link, which could carry a commit message into any file. */
function refuseLinks(folder: string): void {
  for (const entry of readdirSync(folder, { withFileTypes: true })) {
    const path = join(folder, entry.name);
    if (entry.name === "hooks" && existsSync(join(folder, "HEAD")) && existsSync(join(folder, "objects"))) continue;
    const sharedConfig =
      /^(config|config\.worktree|commondir|git-rebase-todo|todo|opts|strategy)$/.test(entry.name) &&
      entry.isFile() &&
      lstatSync(path).nlink > 1;
    if (entry.isSymbolicLink() || sharedConfig) {
      throw new ToolcribError(
        "DENIED",
        `${path} is a link, so it could be changed from outside the metadata. Ask the user to replace it with a plain copy.`,
      );
    }
    // Loose objects are many, and are never written in place.
    if (entry.isDirectory() && !/(?<!\/(refs|logs)\/.*)\/objects\/[0-9a-f]{2}$/.test(path)) refuseLinks(path);
  }
}

export function readText(path: string): string {
  return statSync(path, { throwIfNoEntry: false })?.isFile() ? readFileSync(path, "utf8") : "";
}

function real(path: string): string {
  return existsSync(path) ? realpathSync(path) : path;
}
