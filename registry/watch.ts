import { peek, statsOf } from "./links.ts";

/**
 * Remembers the paths that a decision rested on, and tells when one has changed. A few stats before each call are
 * cheap, and unlike file events they are never late.
 */
export class Watch {
  private readonly checks = new Map<string, () => boolean>();

  /** Notices the path appearing, going or being replaced, but not being written to. */
  identity(path: string): void {
    this.add(`identity ${path}`, () => identityOf(path));
  }

  /** Notices any change to a file, or to a folder's entries. */
  content(path: string): void {
    this.add(`content ${path}`, () => contentOf(path));
  }

  include(other: Watch): void {
    for (const [key, check] of other.checks) this.checks.set(key, check);
  }

  changed(): boolean {
    for (const check of this.checks.values()) if (check()) return true;
    return false;
  }

  private add(key: string, read: () => string): void {
    if (this.checks.has(key)) return;
    const before = read();
    this.checks.set(key, () => read() !== before);
  }
}

export function identityOf(path: string): string {
  const stats = peek(path);
  // File systems reuse inode numbers at once. Where they keep no birth time, it reads as the change time or as zero.
  return stats ? `${stats.ino} ${stats.isDirectory() ? "" : stats.birthtimeMs}` : "";
}

function contentOf(path: string): string {
  const stats = statsOf(path);
  return stats ? `${stats.ino} ${stats.size} ${stats.ctimeMs}` : "";
}
