import type { Stats } from "node:fs";

// A path here is relative to the workspace, as Latin-1 text. The workspace itself is "".

/** Why there is no copy of something. */
export type Gap = "large" | "full" | "unscanned" | "unreadable" | "ignored" | "metadata" | "pruned";

/** What is at a path. */
export interface State {
  kind: "file" | "link" | "folder";
  mode: number;
  size: number;
  ino: number;
  ctime: number;
  /** A file's SHA-256. The store has the content, unless there is a `gap` or a `lent` id. */
  hash?: string;
  /** The id of the content in a repository's archive. */
  lent?: string;
  target?: string;
  gap?: Gap;
  /** It changed so shortly before it was read that its next change may leave the same stats. */
  racy?: boolean;
  /** For a folder: an ignored one is covered only as far as it holds tracked files. */
  cover?: "tracked" | "none";
}

export interface Change {
  path: string;
  before?: State;
  after?: State;
  /** Something other than the call had a hand in it, so it counts as changed since. */
  mixed?: boolean;
}

export function stateOf(stats: Stats): State | undefined {
  const kind = stats.isFile() ? "file" : stats.isDirectory() ? "folder" : stats.isSymbolicLink() ? "link" : undefined;
  return kind && { kind, mode: stats.mode & 0o7777, size: stats.size, ino: stats.ino, ctime: stats.ctimeMs };
}

/** Whether it is something that undo does not set out to cover. */
export function isOutside(state: State | undefined): boolean {
  return state?.gap === "ignored" || state?.gap === "metadata";
}

export function hasSameStats(a: State, b: State): boolean {
  return a.ctime === b.ctime && a.ino === b.ino && a.size === b.size && a.mode === b.mode && a.kind === b.kind;
}

/** In doubt, two states differ. */
export function isSame(a: State | undefined, b: State | undefined): boolean {
  if (!a || !b) return a === b;
  return a.mode === b.mode && hasSameContent(a, b);
}

export function hasSameContent(a: State, b: State): boolean {
  if (a.kind !== b.kind || a.kind === "folder") return a.kind === b.kind;
  if (a.size !== b.size) return false;
  if (a.target !== undefined && b.target !== undefined) return a.target === b.target;
  if (a.hash && b.hash) return a.hash === b.hash;
  if (a.lent && b.lent) return a.lent === b.lent;
  return a.ino === b.ino && a.ctime === b.ctime;
}

/** Adds later changes to earlier ones, so that each path keeps its first and its last state. */
export function mergeChanges(earlier: Map<string, Change>, later: Change[]): void {
  for (const change of later) {
    const first = earlier.get(change.path);
    const mixed = change.mixed || (first && (first.mixed || !isSame(first.after, change.before))) || undefined;
    const merged = first ? { ...change, before: first.before, mixed } : change;
    if (isSame(merged.before, merged.after) && !mixed) earlier.delete(change.path);
    else earlier.set(change.path, merged);
  }
}

export function pathIn(folder: string, name: string): string {
  return folder && name ? `${folder}/${name}` : folder || name;
}

export function splitPath(path: string): [folder: string, name: string] {
  const slash = path.lastIndexOf("/");
  return [path.slice(0, Math.max(slash, 0)), path.slice(slash + 1)];
}
