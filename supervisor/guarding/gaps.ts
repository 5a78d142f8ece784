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

/** A running sandbox's plan, once it has these rules and the guards of a newer one. */
export function withGuardsOf(running: Plan, rules: Rule[], newer: Plan): Plan {
  const { guards, quarantine } = newer;
  // No mount can renew these.
  const fixed = [running.config.workspace, ...running.sockets];
  const identities = new Map([
    ...newer.identities,
    ...[...running.identities].filter(([path]) => fixed.includes(path)),
  ]);
  const stillShown = Object.entries(running.replaced).filter(
    ([path]) => identityOf(path) === running.identities.get(path),
  );
  return {
    ...running,
    rules,
    guards,
    quarantine,
    identities,
    replaced: { ...Object.fromEntries(stillShown), ...newer.replaced },
  };
}

function isGuard({ path, access }: Rule, { rules, identities }: Plan): boolean {
  return identities.has(path) && allowsLess(access, accessAt(rules, dirname(path)));
}

function isHole({ path, access, pinned }: Rule, { guards }: Plan): boolean {
  return access === "write" && !pinned && guards.checkouts.present.includes(path);
}
