import { isDeepStrictEqual } from "node:util";
import { didYouMean } from "../text/did-you-mean.ts";
import { grantLayers } from "./grants/store.ts";
import { LAUNCH_KEYS } from "./manifest.ts";
import { type Manifests, type ReadOptions, readManifests } from "./manifests.ts";
import { launcherOf } from "./merge-layers.ts";
import { buildOwners, type Owners, withAliases } from "./ownership.ts";
import type { Profiles } from "./profiles.ts";
import type { Site } from "./site.ts";
import type { Search } from "./sources.ts";
import { assembleToolbox, type Layer, type Toolbox } from "./toolbox.ts";
import { narrowToolbox } from "./trust/narrow.ts";
import { describeWaiting } from "./trust/waiting.ts";
import { Watch } from "./watch.ts";

/** The toolbox whose protected and hidden paths hold for all the others, so that none works as its deputy. */
export const SHELL = "bash";

export interface Registry {
  /** The enabled toolboxes, by name. */
  toolboxes: ReadonlyMap<string, Toolbox>;
  disabled: Toolbox[];
  owners: Owners;
  profiles: Profiles;
  warnings: string[];
  /** The warnings about what waits for `toolcrib trust`. */
  untrusted: string[];
}

/** Loads every manifest and grant, or throws. Nothing is started. */
export function loadRegistry(site: Site, options: ReadOptions = {}): Registry {
  const search: Search = { site, watch: new Watch(), warnings: [] };
  const manifests = readManifests(search, options);
  return assembleRegistry(site, manifests, grantLayers(search, manifests.profiles));
}

export function assembleRegistry(site: Site, manifests: Manifests, grants: Layer[]): Registry {
  const { profiles } = manifests;
  const warnings = [...manifests.warnings];
  const isTrusted = isDeepStrictEqual(gatedIn(manifests.layers), gatedIn(manifests.proposed));
  const trusted = assembleToolboxes(manifests.layers, grants, profiles, isTrusted ? warnings : []);
  const proposed = isTrusted ? trusted : assembleToolboxes(manifests.proposed, grants, profiles, warnings);
  const all: Toolbox[] = [];
  const untrusted: string[] = [];
  for (const name of new Set([...trusted.keys(), ...proposed.keys()])) {
    const [before, after] = [trusted.get(name), proposed.get(name)];
    const isSame = isDeepStrictEqual(gatedIn(before?.layers), gatedIn(after?.layers));
    const inForce = before && !isSame ? narrowToolbox(site, profiles, before, after) : before;
    if (inForce) all.push(inForce);
    if (!isSame) untrusted.push(...describeWaiting(site, inForce, after));
  }
  const enabled = withAliases(
    all.filter((toolbox) => toolbox.enabled),
    manifests.aliases,
  );
  return Object.freeze({
    toolboxes: new Map(enabled.map((toolbox) => [toolbox.name, toolbox])),
    disabled: all.filter((toolbox) => !toolbox.enabled),
    owners: buildOwners(enabled),
    profiles,
    warnings: [...warnings, ...untrusted],
    untrusted,
  });
}

function assembleToolboxes(
  written: Layer[],
  grants: Layer[],
  profiles: Profiles,
  warnings: string[],
): Map<string, Toolbox> {
  const byName = new Map<string, [Layer, ...Layer[]]>();
  for (const layer of written) {
    const earlier = byName.get(layer.value.name);
    if (earlier && !takesItsName(layer, earlier)) earlier.push(layer);
    else byName.set(layer.value.name, [layer]);
  }
  const toolboxes = new Map<string, Toolbox>();
  for (const [name, layers] of byName) {
    const others = [...byName.keys()].filter((other) => other !== name);
    // A team may have rules for a toolbox that not everyone has installed.
    if (layers[0].origin === "team" && !launcherOf(layers)) {
      const where = layers[0].locate(["name"]);
      warnings.push(
        `${where}: name: there is no toolbox "${name}" here, so this file does nothing.${didYouMean(name, others)}`,
      );
      continue;
    }
    const own = grants.filter(({ value }) => value.name === name);
    toolboxes.set(name, assembleToolbox([...layers, ...own], profiles, others));
  }
  return toolboxes;
}

function gatedIn(layers: Layer[] = []): unknown[] {
  return layers.flatMap(({ file, gated }) => (gated ? { file, ...gated } : []));
}

/** A toolbox of the user's own stays whole when a release adds a built-in one of that name, which is off by default. */
function takesItsName({ value }: Layer, earlier: Layer[]): boolean {
  const isUnused = earlier.every((layer) => layer.origin === "built-in" && layer.value.enabled === false);
  return isUnused && value.enabled === undefined && LAUNCH_KEYS.some((key) => value[key]);
}

export function findToolbox(registry: Registry, name: string): Toolbox | undefined {
  return registry.toolboxes.get(name) ?? registry.disabled.find((toolbox) => toolbox.name === name);
}
