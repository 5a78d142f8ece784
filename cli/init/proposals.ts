import { isDeepStrictEqual } from "node:util";
import { proposeGeneral } from "../../planner/general-proposals.ts";
import { keepersOf } from "../../planner/planning.ts";
import { type Proposal, surveyProject } from "../../planner/project.ts";
import { isInForce } from "../../registry/grants/change.ts";
import { isListKey, pathOf, valueIn } from "../../registry/grants/grant.ts";
import { readGrant } from "../../registry/grants/store.ts";
import { isShipped } from "../../registry/merge-layers.ts";
import { findToolbox, type Registry } from "../../registry/registry.ts";
import type { Site } from "../../registry/site.ts";
import type { Layer } from "../../registry/toolbox.ts";
import { OUTSIDES } from "../built-ins.ts";

export interface Line extends Proposal {
  scope: "here" | "team";
  /** `kept`: somebody has set it otherwise, and init does not overrule a person. */
  state: "new" | "present" | "kept";
}

/** What the project seems to need, and how much of that it has. */
export async function proposePolicy(site: Site, registry: Registry, { team = false }): Promise<Line[]> {
  const project = surveyProject(site, keepersOf(OUTSIDES));
  const own = await Promise.all(OUTSIDES.map(({ propose }) => propose?.(project) ?? []));
  const lines = [...proposeGeneral(project), ...own.flat()].flatMap((proposal): Line[] => {
    const { toolbox: name, key, value, personal } = proposal;
    const toolbox = findToolbox(registry, name);
    // One of the user's own may have taken the name.
    if (toolbox?.layers[0]?.origin !== "built-in" || (key === "profiles" && !registry.profiles.has(String(value))))
      return [];
    const scope = team && !personal ? "team" : "here";
    const { layers } = toolbox.proposed ?? toolbox;
    const state =
      scope === "team"
        ? stateIn(
            layers.filter(({ origin }) => origin === "team"),
            proposal,
          )
        : stateHere(registry, layers, proposal);
    return [{ ...proposal, scope, state }];
  });
  const runs = (name: string): boolean =>
    registry.toolboxes.has(name) || lines.some(({ toolbox, key }) => toolbox === name && key === "enabled");
  return lines.filter(({ toolbox }) => runs(toolbox)).sort((a, b) => a.toolbox.localeCompare(b.toolbox));
}

/** A grant with an end does not count, since the project will need it again. */
function stateHere(registry: Registry, layers: Layer[], proposal: Proposal): Line["state"] {
  const lasting = layers.filter(
    (layer) => !isShipped(layer) && !(layer.origin === "grant" && readGrant(layer.file)?.until),
  );
  const state = stateIn(lasting, proposal);
  return state === "present" && !isInForce(registry, proposal) ? "new" : state;
}

function stateIn(layers: Layer[], { key, value }: Proposal): Line["state"] {
  const said = layers.map((layer) => valueIn(layer.value, pathOf(key))).filter((one) => one !== undefined);
  if (isListKey(key)) return said.flat().some((one) => one === value) ? "present" : "new";
  return said.length === 0 ? "new" : isDeepStrictEqual(said.at(-1), value) ? "present" : "kept";
}
