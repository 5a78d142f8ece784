import { dirname } from "node:path";
import type { Plan } from "../../planner/plan.ts";
import { identityOf } from "../../registry/watch.ts";
import { accessAt, allowsLess, type Rule } from "../../sandbox-profiles/policy.ts";
import { isInside } from "../../system/paths.ts";
import type { Mount } from "./mount-table.ts";

export interface Standing {
  /** The rules that still hold. */
  rules: Rule[];
  /** The paths that were removed or replaced from outside, which takes their mounts away. */
  lapsed: string[];
}

/** What is left of a plan's guards. Without the sandbox's mounts, it goes by each path's identity. */
export function standingOf(plan: Plan, mounts: Mount[]): Standing {
  const points = new Set(mounts.map(({ path }) => path));
  const isLost = (path: string): boolean =>
    mounts.length > 0 ? !points.has(path) : plan.identities.has(path) && identityOf(path) !== plan.identities.get(path);
  const lost = plan.rules.filter(
    (rule) => isLost(rule.path) && (rule.pinned || isGuard(rule, plan) || isHole(rule, plan)),
  );
  return {
    rules: plan.rules.filter((rule) => !lost.includes(rule)),
    lapsed: [...lost.map(({ path }) => path), ...Object.keys(plan.replaced).filter(isLost)],
  };
}

/** The mounts that would bring standing rules up to a plan's guards, shallowest first, and the rules after that. */
export function findGaps(standing: Rule[], plan: Plan): { gaps: Rule[]; rules: Rule[] } {
  const gaps: Rule[] = [];
  let rules = standing;
  for (const rule of plan.rules) {
    const { path, access, pinned, source } = rule;
    if (pinned || source || rules.some((other) => other.path === path && other.access === access)) continue;
    const now = accessAt(rules, path);
    if (isHole(rule, plan) ? now !== "read" : !allowsLess(access, now) || !isGuard(rule, plan)) continue;
    gaps.push(rule);
    const survives = (other: Rule): boolean =>
      !isInside(other.path, path) || (other.path !== path && (access === "write" || allowsLess(other.access, access)));
    rules = [...rules.filter(survives), rule].sort((a, b) => a.path.length - b.path.length);
  }
  return { gaps, rules };
}

/** The guarded paths of a newer plan that are new or were replaced. */
export function changedPaths(running: Plan, { identities, quarantine }: Plan): string[] {
  const isKnown = (path: string, identity: string): boolean =>
    identity === (running.identities.get(path) ?? running.quarantine.present.get(path));
  return [...identities, ...quarantine.present].flatMap(([path, identity]) => (isKnown(path, identity) ? [] : path));
}

/** A sandbox can show a path to the planner and take it away again. When it comes back it must still count as new. */
export function fleetingPaths(running: Plan, newer: Plan, mounts: Mount[]): string[] {
  return changedPaths(running, newer).filter((path) => {
    const seen = newer.identities.get(path) ?? newer.quarantine.present.get(path);
    return (!seen || identityOf(path) !== seen) && !mounts.some((mount) => mount.path === path);
  });
}

/** A running sandbox's plan, once it has these rules and the guards of a newer one. */
export function withGuardsOf(running: Plan, rules: Rule[], newer: Plan, fleeting: string[]): Plan {
  const lasting = (paths: ReadonlyMap<string, string>): [string, string][] =>
    [...paths].filter(([path]) => !fleeting.includes(path));
  // No mount can renew these.
  const fixed = [...running.identities].filter(([path]) =>
    [running.config.workspace, ...running.sockets].includes(path),
  );
  const shown = Object.entries(running.replaced).filter(([path]) => identityOf(path) === running.identities.get(path));
  return {
    ...running,
    rules: rules.filter((rule) => !fleeting.includes(rule.path) || running.rules.includes(rule)),
    guards: newer.guards,
    quarantine: { ...newer.quarantine, present: new Map(lasting(newer.quarantine.present)) },
    identities: new Map([...lasting(newer.identities), ...fixed]),
    replaced: { ...Object.fromEntries(shown), ...newer.replaced },
  };
}

function isGuard({ path, access }: Rule, { rules, identities }: Plan): boolean {
  return identities.has(path) && allowsLess(access, accessAt(rules, dirname(path)));
}

function isHole({ path, access, pinned }: Rule, { guards }: Plan): boolean {
  return access === "write" && !pinned && guards.checkouts.present.includes(path);
}
