import { readFileSync, realpathSync, statSync } from "node:fs";
import { join, normalize, resolve } from "node:path";

/** Where a repository keeps its metadata. The host protects exactly what the git toolbox then uses. */
export interface GitLayout {
  /** The folder that holds `.git`. */
  top: string;
  gitFolder: string;
  /** Differs from `gitFolder` in a linked worktree. */
  commonFolder: string;
}

const MAX_POINTER_BYTES = 8192;

/** Follows `top/.git`, which is a folder or a file that points at one. Nothing when it leads nowhere. */
export function gitLayoutAt(top: string): GitLayout | undefined {
  const dotGit = join(top, ".git");
  const pointer = /^gitdir: (.+)/s.exec(readPointer(dotGit) ?? "")?.[1] ?? dotGit;
  return layoutOfGitFolder(resolve(top, pointer), top);
}

/** A bare repository is its own top. */
export function layoutOfGitFolder(path: string, top?: string): GitLayout | undefined {
  const gitFolder = realFolder(path);
  if (!gitFolder) return undefined;
  const common = readPointer(join(gitFolder, "commondir")) ?? ".";
  const commonFolder = resolve(gitFolder, common);
  // Git follows commondir anew each time, so no step of it may be a link, or a folder that could become one.
  const direct =
    common === normalize(common) && !common.includes("\ufffd") && realFolder(commonFolder) === commonFolder;
  return direct ? { top: top ?? gitFolder, gitFolder, commonFolder } : undefined;
}

/** Git drops the line ending and keeps any other space. A FIFO reads as absent, and one too long as empty. */
function readPointer(file: string): string | undefined {
  try {
    const stats = statSync(file, { throwIfNoEntry: false });
    if (!stats?.isFile()) return undefined;
    return stats.size > MAX_POINTER_BYTES ? "" : readFileSync(file, "utf8").replace(/[\r\n]+$/, "");
  } catch {
    return undefined;
  }
}

function realFolder(path: string): string | undefined {
  try {
    return statSync(path, { throwIfNoEntry: false })?.isDirectory() ? realpathSync.native(path) : undefined;
  } catch {
    return undefined;
  }
}
