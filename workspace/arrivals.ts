import { dirname } from "node:path";
import { sourcesWithCheckouts } from "../planner/checkouts.ts";
import { isMetadataEntry } from "../planner/guards.ts";
import type { Plan } from "../planner/plan.ts";
import { PlanWatch } from "../planner/plan-watch.ts";
import { routesTo } from "../planner/quarantine.ts";
import { followLinks, peek } from "../registry/links.ts";
import { identityOf } from "../registry/watch.ts";
import { isInside } from "../system/paths.ts";
import type { Traces } from "./traces.ts";

/** What one sandbox could do since its guards were last brought up to date. */
export interface Opening {
  /** The plan that it had then. */
  before: Plan;
  /** When that was. */
  sinceMs: number;
  canWrite(path: string): boolean;
  /** Guarded paths that were removed or replaced from outside, which takes a mount away. */
  lapsed: string[];
  traces: Traces;
}

/** The quarantine paths that the sandbox may have made. For one behind a new symlink, that is the link. */
export function findIntruders({ before, canWrite, lapsed, traces }: Opening): string[] {
  const { patterns, present } = before.quarantine;
  const isNew = (path: string): boolean =>
    lapsed.includes(path)
      ? traces.of(path).isRemade
      : present.get(path) !== identityOf(path) && !traces.isBeingSaved(path);
  const paths = routesTo(patterns, new PlanWatch()).flatMap((route) => route.find(isNew) ?? []);
  return [...new Set(paths)].filter((path) => canWrite(path) && canWrite(dirname(path)));
}

/** The protected paths of a newer plan that the sandbox may have made. No mount can guard an absent path, or a symlink. */
export function findCreations({ before, sinceMs, canWrite, traces }: Opening, plan: Plan): string[] {
  // A path that a changed manifest newly protects was not created.
  const patterns = sourcesWithCheckouts(before.guards.patterns, [], before.guards.checkouts);
  const wasGuarded = (path: string): boolean =>
    isMetadataEntry(before.guards, path) ||
    patterns.some((source) => new RegExp(source).test(path)) ||
    (peek(path)?.birthtimeMs ?? 0) > sinceMs;
  const isNew = (path: string): boolean => {
    const was = before.identities.get(path);
    const isRelinked = before.guards.links.includes(path) || plan.guards.links.includes(path);
    return was === undefined ? wasGuarded(path) : isRelinked && was !== plan.identities.get(path);
  };
  const made = plan.guards.protect
    .filter((path) => !plan.guards.recorded.includes(path) && !traces.isBeingSaved(path))
    .flatMap((path) => {
      if (isNew(path)) return canWrite(path) ? path : [];
      // The target of a link that led nowhere.
      const { real } = followLinks(path);
      return real !== path && !before.identities.has(real) && wasGuarded(path) && canWrite(real) ? real : [];
    })
    .filter((path) => peek(path));
  return [...new Set(made)].filter((path) => !made.some((outer) => outer !== path && isInside(path, outer)));
}

function hasSecondName(path: string): boolean {
  const stats = peek(path);
  return stats?.isFile() === true && stats.nlink > 1;
}

/** The protected paths that were replaced from outside, and changed again before their guards were back. */
export function findTouched({ lapsed, traces }: Opening, plan: Plan): string[] {
  return plan.rules
    .filter(({ access, path }) => access !== "write" && (lapsed.includes(path) || traces.isBeingSaved(path)))
    .map(({ path }) => path)
    .filter((path) => traces.of(path).isTouched || hasSecondName(path));
}
