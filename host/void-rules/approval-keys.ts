import { flatName, toolboxOf } from "../../protocol/names.ts";
import type { Registry } from "../../registry/registry.ts";
import type { Layer, Toolbox } from "../../registry/toolbox.ts";
import { didYouMean } from "../../text/did-you-mean.ts";
import { matchesTool, ruleForTool } from "../approvals.ts";
import { declaredKeys, declaredTools, everyToolbox, operatorsLayers } from "./declarations.ts";

/** Approval keys that decide nothing. `running` is the toolbox's own list of tools, for one that declares none. */
export function voidApprovals(toolbox: Toolbox, registry: Registry, running?: string[]): string[] {
  const written = writtenKeys(toolbox);
  const tools = written.length > 0 && (running?.map(flatName) ?? declaredTools(toolbox));
  if (!tools) return [];
  const requests = requestKeys(toolbox, tools);
  return written.flatMap(({ layer, key }) => {
    if (requests.includes(key)) return [];
    const matched = tools.filter((tool) => matchesTool(key, toolbox.name, tool));
    const problem =
      matched.length > 0
        ? outranked(toolbox, layer, key, matched)
        : `matches none of ${toolbox.name}'s tools, so it does nothing.${advise(key, toolbox, [...tools, ...requests], registry)}`;
    return problem ? `${layer.locate(["approval", key])}: the approval key "${key}" ${problem}` : [];
  });
}

/** Whether it has approval keys that only the running toolbox can confirm. */
export function needsToRun(toolbox: Toolbox): boolean {
  return writtenKeys(toolbox).some(({ key }) => key !== "*") && !declaredTools(toolbox);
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
  return `does nothing, because another key in this file makes ${matched[0]} "${rules[0]}". Keep one of them.`;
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
