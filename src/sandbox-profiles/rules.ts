import { dirname } from "node:path";
import { isInside } from "../protocol/paths.ts";
import { type Access, accessAt, type Rule, ruleAt } from "./policy.ts";

export type Place = Pick<Rule, "path" | "folder" | "source">;

export interface PathGrants {
  read: Place[];
  write: Place[];
  /** Read-only, whatever is granted above or below. */
  protect: Place[];
  /** Unreadable, whatever is granted above or below. */
  hide: Place[];
  /** Unreadable when only a broader grant covers it. A grant on it or below it shows through. */
  veil: Place[];
  /** What the toolbox process itself needs. Nothing overrides these. */
  essential: Rule[];
}

/** Reduces overlapping grants and guards to rules where the deepest one wins. */
export function buildRules(grants: PathGrants): Rule[] {
  let rules: Rule[] = [];
  const granted = byDepth([...as("none", grants.veil), ...as("read", grants.read), ...as("write", grants.write)]);
  for (const rule of granted) {
    const inherited = accessAt(rules, rule.path);
    const adds = rule.access === "read" ? inherited === "none" : inherited !== rule.access;
    if (adds || rule.source) rules = put(rules, rule);
  }
  for (const place of grants.protect) {
    rules = rules.map((rule) =>
      rule.access === "write" && isInside(rule.path, place.path) ? { ...rule, access: "read" } : rule,
    );
    if (accessAt(rules, place.path) === "write") rules = put(rules, { ...place, access: "read" });
  }
  for (const place of grants.hide) {
    rules = rules.filter((rule) => !isInside(rule.path, place.path));
    if (accessAt(rules, place.path) !== "none") rules = put(rules, { ...place, access: "none" });
  }
  for (const rule of grants.essential) {
    if (accessAt(rules, rule.path) !== rule.access) rules = put(rules, rule);
  }
  return pinParents(rules);
}

function pinParents(rules: Rule[]): Rule[] {
  const pins = new Set<string>();
  for (const { path, access } of rules) {
    const above = ruleAt(rules, dirname(path));
    if (access === "write" || above?.access !== "write") continue;
    for (let parent = dirname(path); parent !== above.path; parent = dirname(parent)) pins.add(parent);
  }
  return byDepth([...rules, ...[...pins].map((path): Rule => ({ path, access: "write", folder: true, pinned: true }))]);
}

function put(rules: Rule[], rule: Rule): Rule[] {
  return byDepth([...rules.filter(({ path }) => path !== rule.path), rule]);
}

function as(access: Access, places: Place[]): Rule[] {
  return places.map((place) => ({ ...place, access }));
}

/** A parent's path is always shorter than its child's. */
function byDepth(rules: Rule[]): Rule[] {
  return rules.sort((a, b) => a.path.length - b.path.length);
}
