import { type CredentialGrant, describeCredential } from "../../sandbox-profiles/credentials.ts";
import { NO_GRANTS } from "../../sandbox-profiles/grants.ts";
import { describeRule } from "../approval-rule.ts";
import { textOf } from "../grants/grant.ts";
import type { Toolbox } from "../toolbox.ts";

/** How one toolbox's policy would change. */
export interface Difference {
  toolbox: string;
  /** Each is one key and one value. */
  added: string[];
  removed: string[];
}

export function differenceOf(toolbox: string, before?: Toolbox, after?: Toolbox): Difference[] {
  const [earlier, later] = [linesOf(before), linesOf(after)];
  const added = [...later].filter((line) => !earlier.has(line));
  const removed = [...earlier].filter((line) => !later.has(line));
  return added.length + removed.length > 0 ? [{ toolbox, added, removed }] : [];
}

/** What is the same as saying nothing has no line. */
function linesOf(toolbox?: Toolbox): Set<string> {
  if (!toolbox) return new Set();
  const {
    name,
    version,
    description,
    agent,
    permissions,
    enabled,
    sandbox = {},
    approval = {},
    spec = {},
    ...rest
  } = toolbox.manifest;
  const { limits = {}, credentials = [], ...keys } = sandbox;
  const entries: [string, unknown][] = [
    ["enabled", toolbox.enabled],
    ...Object.entries(rest).flatMap(([key, value]): [string, unknown][] =>
      key === "tools" ? [value].flat().map((tool) => [key, tool]) : [[key, value]],
    ),
    ...Object.entries(keys)
      .filter(([key, value]) => value !== NO_GRANTS[key as keyof typeof keys])
      .flatMap(([key, values]) => [values].flat().map((value): [string, unknown] => [key, value])),
    ...credentials.map((credential: CredentialGrant): [string, unknown] => [
      "credentials",
      describeCredential(credential),
    ]),
    ...Object.entries(limits).map(([key, value]): [string, unknown] => [`limits.${key}`, value]),
    ...Object.entries(approval).map(([key, rule]): [string, unknown] => [`approval.${key}`, describeRule(rule)]),
    ...Object.entries(spec).map(([key, value]): [string, unknown] => [`spec.${key}`, value]),
  ];
  return new Set(entries.map(([key, value]) => `${key}: ${textOf(value)}`));
}
