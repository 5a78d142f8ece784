import type { Stats } from "node:fs";
import { followLinks, peek } from "../registry/links.ts";
import { upFrom } from "../system/paths.ts";

// A sandbox can chmod a folder so that the host finds nothing to guard in it, and open it again after a restart.
// So such a folder is guarded whole.

export const SEARCH = 0o100;
export const LIST = 0o500;

/** Whether this user's own folder denies them an access. Nothing is closed to root. */
export function isClosed(stats: Stats | undefined, access: number): boolean {
  if (!stats || (stats.mode & access) === access || !stats.isDirectory()) return false;
  return stats.uid !== 0 && stats.uid === process.getuid?.();
}

/** What guards a path: itself if it exists, and the closed folder that it may be behind. */
export function guardsOf(path: string): string[] {
  const { real, exists } = followLinks(path);
  if (exists) return [path];
  const closed = upFrom(real).filter((step) => isClosed(peek(step), SEARCH));
  return peek(path) ? [path, ...closed] : closed;
}
