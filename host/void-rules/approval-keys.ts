import { flatName, toolboxOf } from "../../protocol/names.ts";
import { DECISIONS, describeRule } from "../../registry/approval-rule.ts";
import type { Registry } from "../../registry/registry.ts";
import type { Layer, Toolbox } from "../../registry/toolbox.ts";
import { didYouMean } from "../../text/did-you-mean.ts";
import { matchesTool, ruleForTool } from "../approvals.ts";
import { problemsOf } from "../approving/conditions.ts";
import {
  type DeclaredTool,
  declaredEntries,
  declaredKeys,
  declaredTools,
  everyToolbox,
  operatorsLayers,
} from "./declarations.ts";

/** Approval keys that decide nothing. `running` is the toolbox's own list of tools, for one that declares none. */
export function voidApprovals(toolbox: Toolbox, registry: Registry, running?: DeclaredTool[]): string[] {
  const written = writtenKeys(toolbox);
  const entries = written.length > 0 && (running ?? declaredEntries(toolbox));
  if (!entries) return [];
  const tools = entries.map(({ name }) => flatName(name));
  const requests = requestKeys(toolbox, tools);
  return written.flatMap(({ layer, key }) => {
    if (requests.includes(key)) {
      if (typeof layer.value.approval?.[key] === "string") return [];
      return `${layer.locate(["approval", key])}: "${key}" is not a tool, so it has no arguments to test. Write allow, ask or deny.`;
    }
    const matched = tools.filter((tool) => matchesTool(key, toolbox.name, tool));
    const problem =
      matched.length > 0
        ? outranked(toolbox, layer, key, matched)
        : `matches none of ${toolbox.name}'s tools, so it does nothing.${advise(key, toolbox, [...tools, ...requests], registry)}`;
    return problem
      ? `${layer.locate(["approval", key])}: the approval key "${key}" ${problem}`
      : voidConditions(toolbox, layer, key, entries);
  });
}

/** Whether it has approval keys that only the running toolbox can confirm. */
export function needsToRun(toolbox: Toolbox): boolean {
  return (
    writtenKeys(toolbox).some(({ layer, key }) => key !== "*" || typeof layer.value.approval?.[key] === "object") &&
    !declaredTools(toolbox)
  );
}

function voidConditions(toolbox: Toolbox, layer: Layer, key: string, entries: DeclaredTool[]): string[] {
  const rule = layer.value.approval?.[key];
  if (typeof rule !== "object") return [];
  const ruled = entries.filter(({ name }) => ruleForTool({ ...toolbox, layers: [layer] }, name).rule === rule);
  return DECISIONS.flatMap((then) =>
    (rule[then] ?? []).flatMap((condition, index) => {
      const where = rule[then]?.length === 1 ? ["approval", key, then] : ["approval", key, then, index];
      const effect = then === "allow" ? "allows nothing" : `makes every call "${then}"`;
      return ruled.flatMap((tool) =>
        problemsOf(condition, tool).map(
          (problem) =>
            `${layer.locate(where)}: this condition ${effect} for ${flatName(tool.name)}, because ${problem}`,
        ),
      );
    }),
  );
}

function writtenKeys(toolbox: Toolbox): { layer: Layer; key: string }[] {
  return operatorsLayers(toolbox).flatMap((layer) =>
    Object.keys(layer.value.approval ?? {}).map((key) => ({ layer, key })),
  );
}

/** A manifest that ships with a program gives each of that program's requests a default. */
function requestKeys(toolbox: Toolbox, tools: string[]): string[] {
  const shipped = toolbox.layers.flatMap(({ origin, value }) =>
    value.run && (origin === "built-in" || origin === "installed") ? Object.keys(value.approval ?? {}) : [],
  );
  return [...shipped.filter((key) => !tools.includes(key)), ...(declaredKeys(toolbox).requests ?? [])];
}

function outranked(toolbox: Toolbox, layer: Layer, key: string, matched: string[]): string | undefined {
  const rules = matched.map((tool) => ruleForTool({ ...toolbox, layers: [layer] }, tool).rule);
  if (rules.some((rule) => rule === layer.value.approval?.[key])) return undefined;
  return `does nothing, because another key in this file makes ${matched[0]} "${describeRule(rules[0] ?? "allow")}". Keep one of them.`;
}

function advise(key: string, toolbox: Toolbox, valid: string[], registry: Registry): string {
  const name = flatName(key);
  const others = everyToolbox(registry)
    .filter((other) => other !== toolbox)
    .map((other) => {
      const tools = declaredTools(other) ?? [];
      return { owner: other.name, keys: [...tools, ...requestKeys(other, tools)] };
    });
  const move = (owner: string): string => ` It belongs in a manifest with "name: ${owner}".`;
  const prefixed = others.find(({ owner }) => owner === toolboxOf(name));
  if (prefixed) {
    const fits = prefixed.keys.some((other) => matchesTool(key, prefixed.owner, other));
    return move(prefixed.owner) + (fits ? "" : didYouMean(name, prefixed.keys));
  }
  if (toolboxOf(name) === "job") return " The job tools take no approval: remove it.";
  const request = valid.find((candidate) => matchesTool(key, toolbox.name, candidate));
  if (request) return ` Did you mean "${request}"? What a toolbox asks in mid-call needs its exact key.`;
  const elsewhere = others.find(({ owner, keys }) => keys.includes(`${owner}_${name}`));
  if (elsewhere) return `${move(elsewhere.owner)} Did you mean "${elsewhere.owner}_${name}"?`;
  const bare = name.replace(/[*?]/g, "");
  const nearest =
    didYouMean(bare.includes("_") ? bare : `${toolbox.name}_${bare}`, valid) ||
    didYouMean(`${toolbox.name}_${bare}`, valid);
  return nearest || ` Use one of ${valid.join(", ")}.`;
}
