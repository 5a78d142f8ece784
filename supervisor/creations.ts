import { isMetadataEntry } from "../planner/guards.ts";
import { patternSource } from "../planner/patterns.ts";
import type { Plan } from "../planner/plan.ts";
import { followLinks, peek } from "../registry/links.ts";
import { accessAt } from "../sandbox-profiles/policy.ts";
import type { Remark } from "./run.ts";

/**
 * Reports the protected paths that a sandbox has made since it started, and adds them to `tolerated`.
 * No mount can guard a path that is absent, or a symlink.
 */
export function noteCreations(before: Plan, plan: Plan, tolerated: Set<string>): Remark[] {
  if (before.isKeeper) return [];
  // A path that a changed manifest newly protects was not created: it narrows the policy.
  const patterns = before.guards.patterns.map((pattern) => new RegExp(patternSource(pattern)));
  const wasGuarded = (path: string): boolean =>
    isMetadataEntry(before.guards, path) || patterns.some((pattern) => pattern.test(path));
  const made = plan.guards.protect.filter((path) => {
    const isNew = !before.identities.has(path) && wasGuarded(path);
    const relinked = peek(path)?.isSymbolicLink() && before.identities.get(path) !== plan.identities.get(path);
    return (
      (isNew || relinked) &&
      !tolerated.has(path) &&
      !plan.guards.recorded.includes(path) &&
      accessAt(before.rules, path) === "write"
    );
  });
  return made.map((path) => {
    tolerated.add(path).add(followLinks(path).real);
    const message =
      `${path} was created while this call ran. The user's own programs can run code from it, so tell the user to ` +
      "review it. It becomes read-only here when the sandbox next starts.";
    return { kind: "notice", target: path, message };
  });
}
