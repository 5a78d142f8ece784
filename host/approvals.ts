import { flatName } from "../protocol/names.ts";
import type { Fields } from "../protocol/wire.ts";
import { type ApprovalRule, type Decision, isAsStrict, rangeOf, strictestOf } from "../registry/approval-rule.ts";
import type { Toolbox } from "../registry/toolbox.ts";
import type { StandsFor } from "../schemas/input-hints.ts";

export interface Ruling {
  rule: ApprovalRule;
  /** The name that a manifest would use to change it. */
  key: string;
}

/** A rule in the workspace that is not trusted yet counts only where it is the stricter one. */
export function ruleForTool(toolbox: Toolbox, tool: string): Ruling {
  const trusted = ruleIn(toolbox, tool);
  const proposed = toolbox.proposed && ruleIn(toolbox.proposed, tool);
  return proposed && isAsStrict(proposed.rule, trusted.rule) ? proposed : trusted;
}

/** The strictest rule of the tools whose work a call does. Their conditions are about other arguments, so they ask. */
export function inheritedRule(toolbox: Toolbox, tool: string, standsFor: StandsFor, given: Fields): Decision {
  const isOwn = (key: string): boolean => !/[*?]/.test(key) && matchesTool(key, toolbox.name, flatName(tool));
  const inherited = (from: Toolbox): Decision[] =>
    Object.keys(from.manifest.approval ?? {}).some(isOwn)
      ? []
      : Object.entries(standsFor)
          .filter(([, when]) => Object.entries(when).every(([name, values]) => values.includes(String(given[name]))))
          .map(([other]) => rangeOf(ruleForTool(toolbox, `${toolbox.name}_${other}`).rule))
          .map(({ loosest, strictest }) => (loosest === strictest ? loosest : "ask"));
  return strictestOf([toolbox, toolbox.proposed ?? toolbox].flatMap(inherited)) ?? "allow";
}

/** The latest manifest with a matching key decides, and within it the most specific key. The default is `allow`. */
function ruleIn(toolbox: Toolbox, tool: string): Ruling {
  const key = flatName(tool);
  for (const { value } of toolbox.layers.toReversed()) {
    const matching = Object.entries(value.approval ?? {}).filter(([pattern]) =>
      matchesTool(pattern, toolbox.name, key),
    );
    const [best] = matching.sort(([a], [b]) => specificity(b) - specificity(a));
    if (best) return { rule: best[1], key };
  }
  return { rule: "allow", key };
}

/** For what a toolbox asks about in mid-call. Only its exact key counts, so that `"*": allow` does not cover it. */
export function ruleForRequest(toolbox: Toolbox, key: string): Decision {
  const { approval = {} } = toolbox.manifest;
  const rule = (Object.hasOwn(approval, key) && approval[key]) || "ask";
  // It has no arguments for a condition to test.
  return typeof rule === "string" ? rule : rangeOf(rule).strictest === "deny" ? "deny" : "ask";
}

export function matchesTool(pattern: string, toolbox: string, tool: string): boolean {
  const source = flatName(pattern)
    .replace(/[^\w*?-]/g, "\\$&")
    .replaceAll("*", ".*")
    .replaceAll("?", ".");
  return new RegExp(`^(${toolbox}_)?${source}$`).test(tool);
}

function specificity(pattern: string): number {
  return /[*?]/.test(pattern) ? pattern.replace(/[*?]/g, "").length : Number.MAX_SAFE_INTEGER;
}
