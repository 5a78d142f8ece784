import { followLinks } from "../registry/links.ts";
import { identityOf } from "../registry/watch.ts";
import { matchGrant } from "./matching.ts";
import type { PathPattern } from "./patterns.ts";
import type { PlanWatch } from "./plan-watch.ts";

/** Paths that may not come from a sandbox. */
export interface Quarantine {
  patterns: PathPattern[];
  /** The identity of each that exists, by its real path, and that of each symlink on the way to it. */
  present: ReadonlyMap<string, string>;
}

export function findQuarantined(patterns: PathPattern[], watch: PlanWatch): Quarantine {
  const paths = routesTo(patterns, watch).flat();
  return { patterns, present: new Map(paths.map((path) => [path, identityOf(path)])) };
}

/** For each match, the symlinks on the way to it and then its real path. */
export function routesTo(patterns: PathPattern[], watch: PlanWatch): string[][] {
  return patterns
    .flatMap((pattern) => matchGrant(pattern, watch))
    .map((path) => followLinks(path))
    .map(({ links, real, exists }) => [...links.map(({ path }) => path), ...(exists ? [real] : [])]);
}
