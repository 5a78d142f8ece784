import { existsSync, lstatSync, readdirSync, type Stats } from "node:fs";
import { join } from "node:path";
import { bytesOf, spellBytes } from "../../kit/index.ts";

// Names from git and from callers are spelled bytes. Each one becomes bytes again before it meets the file system.

export function pathOnDisk(folder: string, name: string): Buffer {
  return Buffer.concat([Buffer.from(`${folder}/`), bytesOf(name)]);
}

/** Of a link itself. Nothing when the name leads nowhere, as below a file. */
export function statOnDisk(folder: string, name: string): Stats | undefined {
  try {
    return lstatSync(pathOnDisk(folder, name));
  } catch {
    return undefined;
  }
}

/** A path that Node gave, as an argument for git. */
export function spellPath(path: string): string {
  return spellBytes(Buffer.from(path));
}

/** What is at a path now, or the file or link that stands where one of its folders belongs. */
export function obstacleTo(folder: string, path: string): { path: string; isFolder: boolean } | undefined {
  let reached = "";
  for (const name of path.split("/")) {
    reached = join(reached, name);
    const stats = statOnDisk(folder, reached);
    if (!stats?.isDirectory()) return stats && { path: reached, isFolder: false };
  }
  return { path, isFolder: true };
}

export interface Contents {
  /** Files and links, ignored ones too, and nothing of a `.git`. */
  files: string[];
  /** Folders that hold a `.git`, outermost first. */
  repositories: string[];
}

export function contentsOf(folder: string, path: string, found: Contents = { files: [], repositories: [] }): Contents {
  if (existsSync(pathOnDisk(folder, `${path}/.git`))) found.repositories.push(path);
  for (const name of namesIn(folder, path)) {
    if (name === ".git") continue;
    const stats = statOnDisk(folder, `${path}/${name}`);
    if (stats?.isDirectory()) contentsOf(folder, `${path}/${name}`, found);
    else if (stats?.isFile() || stats?.isSymbolicLink()) found.files.push(`${path}/${name}`);
  }
  return found;
}

export function namesIn(folder: string, path: string): string[] {
  return readdirSync(pathOnDisk(folder, path), "buffer").map(spellBytes);
}
