import { lstatSync, readdirSync, readFileSync, readlinkSync, type Stats, statSync } from "node:fs";
import { dirname, isAbsolute, join } from "node:path";
import type { Link } from "../sandbox-profiles/policy.ts";

export interface Resolved {
  /** Where the path leads. What does not exist yet is kept as written. */
  real: string;
  exists: boolean;
  folder: boolean;
  /** Every symlink on the way, in order. */
  links: Link[];
}

const MAX_LINKS = 40;

/** Like realpath, but it tells which links it followed, since a sandbox has to recreate them. */
export function followLinks(path: string): Resolved {
  const links: Link[] = [];
  const pending = path.split("/").filter(Boolean);
  let real = "/";
  let folder = true;
  for (let name = pending.shift(); name !== undefined; name = pending.shift()) {
    const next = join(real, name);
    const stats = peek(next);
    if (!stats || links.length > MAX_LINKS)
      return { real: join(next, ...pending), exists: false, folder: false, links };
    if (stats.isSymbolicLink()) {
      const target = readlinkSync(next);
      links.push({ path: next, target });
      pending.unshift(...target.split("/").filter(Boolean));
      real = isAbsolute(target) ? "/" : dirname(next);
    } else {
      real = next;
      folder = stats.isDirectory();
    }
  }
  return { real, exists: true, folder, links };
}

/** lstat, where a path that cannot be reached counts as absent. */
export function peek(path: string): Stats | undefined {
  try {
    return lstatSync(path, { throwIfNoEntry: false });
  } catch {
    return undefined;
  }
}

/** Like `peek`, but it follows a symlink. */
export function statsOf(path: string): Stats | undefined {
  try {
    return statSync(path, { throwIfNoEntry: false });
  } catch {
    return undefined;
  }
}

/** A folder's entries in order, or none when it cannot be listed. */
export function entriesOf(folder: string): string[] {
  try {
    return readdirSync(folder).sort();
  } catch {
    return [];
  }
}

/** The text of a small regular file. Anything else reads as absent: a FIFO in its place must not block the host. */
export function readSmallFile(path: string): string | undefined {
  const { real } = followLinks(path);
  const stats = peek(real);
  if (!stats?.isFile() || stats.size > 1024 * 1024) return undefined;
  try {
    return readFileSync(real, "utf8");
  } catch {
    return undefined;
  }
}
