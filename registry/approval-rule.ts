import { z } from "zod";
import { listOf } from "../sandbox-profiles/grants.ts";

/** From the loosest to the strictest. */
export const DECISIONS = ["allow", "ask", "deny"] as const;
export type Decision = (typeof DECISIONS)[number];

const decision = z.enum(DECISIONS);
const value = z.union([z.string(), z.number(), z.boolean()], "expected a text, a number, true or false");

/** Each name must have one of its values. */
const condition = z
  .record(
    z.string(),
    listOf(value).refine((values) => values.length > 0, "expected a value"),
  )
  .refine((names) => Object.keys(names).length > 0, "expected an argument and its value, as in { force: true }");
const conditions = listOf(condition).optional();

const conditional = z.strictObject({
  allow: conditions,
  ask: conditions,
  deny: conditions,
  otherwise: decision.optional(),
});

export const approvalRule = z.union(
  [decision, conditional],
  "expected allow, ask or deny, or conditions such as { allow: { branch: agent/* }, ask: { force: true }, otherwise: ask }",
);

export type Condition = z.output<typeof condition>;
export type ApprovalRule = z.output<typeof approvalRule>;

export function strictestOf(decisions: Decision[]): Decision | undefined {
  return DECISIONS.findLast((candidate) => decisions.includes(candidate));
}

/** What a rule can come to, over all calls. */
export function rangeOf(rule: ApprovalRule): { loosest: Decision; strictest: Decision } {
  if (typeof rule === "string") return { loosest: rule, strictest: rule };
  const possible = DECISIONS.filter((candidate) => rule[candidate]?.length || candidate === (rule.otherwise ?? "ask"));
  return { loosest: possible[0] ?? "ask", strictest: possible.at(-1) ?? "ask" };
}

/** Whether, for every call, a rule decides at least as strictly as an earlier one. */
export function isAsStrict(rule: ApprovalRule, earlier: ApprovalRule): boolean {
  return DECISIONS.indexOf(rangeOf(rule).loosest) >= DECISIONS.indexOf(rangeOf(earlier).strictest);
}

/** As in `allow if branch is agent/*, otherwise ask`. */
export function describeRule(rule: ApprovalRule): string {
  if (typeof rule === "string") return rule;
  const describe = (one: Condition): string =>
    Object.entries(one)
      .map(([name, values]) => `${name} is ${values.join(" or ")}`)
      .join(" and ");
  const parts = DECISIONS.toReversed().flatMap((then) =>
    (rule[then] ?? []).map((one) => `${then} if ${describe(one)}`),
  );
  return [...parts, `otherwise ${rule.otherwise ?? "ask"}`].join(", ");
}
