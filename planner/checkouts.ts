import { dirname, join, relative } from "node:path";
import { followLinks } from "../registry/links.ts";
import { isInside } from "../system/paths.ts";
import { literalSource } from "../text/literal-source.ts";
import { levelSource, type PathPattern, patternSource } from "./patterns.ts";
import type { PlanWatch } from "./plan-watch.ts";

// A checkout folder, such as .claude/worktrees, stays writable when the folder above it is protected. Each folder in it
// is guarded like the top of the workspace.

export interface Checkouts {
  workspace: string;
  folders: string[];
  /** The ones that exist. A symlink does not count: it could open any protected folder. */
  present: string[];
}

export function findCheckouts(patterns: PathPattern[], workspace: string, watch: PlanWatch): Checkouts {
  const folders = patterns.map(({ base }) => base);
  const present = folders.filter((folder) => {
    watch.identity(folder);
    const found = followLinks(folder);
    return found.folder && found.links.length === 0;
  });
  return { workspace, folders, present };
}

/** The workspace's patterns, again for each checkout. */
export function inCheckouts(patterns: PathPattern[], folders: string[], workspace: string): PathPattern[] {
  return folders.flatMap((base) =>
    belowTop(patterns, workspace).map((levels): PathPattern => ({ base, levels: ["*", ...levels] })),
  );
}

/** Regular expressions that leave the checkout folders open. Those for `patterns` also cover each checkout. */
export function sourcesWithCheckouts(
  patterns: PathPattern[],
  others: PathPattern[],
  { workspace, folders }: Checkouts,
): string[] {
  const own = [...patterns, ...others].map((pattern) => {
    const guarded = join(pattern.base, ...pattern.levels);
    const open = guarded === workspace ? [] : folders.filter((folder) => dirname(folder) === guarded);
    return open.map((folder) => `^(?!${literalSource(folder)}(/|$))`).join("") + patternSource(pattern);
  });
  const inside = belowTop(patterns, workspace).map((levels) => levels.map(levelSource).join("/"));
  const checkouts = folders.map((folder) => `^${literalSource(folder)}/[^/]+/(${inside.join("|")})(/|$)`);
  return inside.length > 0 ? [...own, ...checkouts] : own;
}

function belowTop(patterns: PathPattern[], workspace: string): string[][] {
  return patterns
    .filter(({ base }) => isInside(base, workspace))
    .map(({ base, levels }) => [...relative(workspace, base).split("/").filter(Boolean), ...levels])
    .filter((levels) => levels.length > 0);
}
