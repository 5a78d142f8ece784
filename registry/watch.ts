import { peek, statsOf } from "./links.ts";

export interface Subject {
  path: string;
  kind: "identity" | "content";
}

export interface SavedWatch {
  checks: (Subject & { before: string })[];
  /** JSON has no infinity. */
  endMs: number | null;
}

/** Remembers the paths that a decision rested on, and tells by a stat of each when one has changed. */
export class Watch {
  private readonly checks = new Map<string, Subject & { before: string }>();
  private endMs = Number.POSITIVE_INFINITY;

  static from({ checks, endMs }: SavedWatch): Watch {
    const watch = new Watch();
    for (const check of checks) watch.checks.set(`${check.kind} ${check.path}`, check);
    watch.until(endMs ?? Number.POSITIVE_INFINITY);
    return watch;
  }

  /** For another process. */
  save(): SavedWatch {
    return { checks: [...this.checks.values()], endMs: this.endMs };
  }

  /** Notices the path appearing, going or being replaced, but not being written to. */
  identity(path: string): void {
    this.add({ path, kind: "identity" });
  }

  /** Notices any change to a file, or to a folder's entries. */
  content(path: string): void {
    this.add({ path, kind: "content" });
  }

  /** Notices that a time has come. */
  until(timeMs: number): void {
    this.endMs = Math.min(this.endMs, timeMs);
  }

  include(other: Watch): void {
    for (const [key, check] of other.checks) this.checks.set(key, check);
    this.until(other.endMs);
  }

  subjects(): Subject[] {
    return [...this.checks.values()];
  }

  /** A watch of some of these paths. */
  only(keeps: (path: string) => boolean): Watch {
    const part = new Watch();
    for (const [key, check] of this.checks) if (keeps(check.path)) part.checks.set(key, check);
    return part;
  }

  changed(): boolean {
    for (const check of this.checks.values()) if (stateOf(check) !== check.before) return true;
    return Date.now() >= this.endMs;
  }

  private add(subject: Subject): void {
    const key = `${subject.kind} ${subject.path}`;
    if (!this.checks.has(key)) this.checks.set(key, { ...subject, before: stateOf(subject) });
  }
}

function stateOf({ path, kind }: Subject): string {
  return kind === "identity" ? identityOf(path) : contentOf(path);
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
