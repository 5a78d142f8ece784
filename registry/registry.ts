import { grantLayers } from "./grants/store.ts";
import { LAUNCH_KEYS, manifestSchema } from "./manifest.ts";
import { buildOwners, type Owners } from "./ownership.ts";
import { loadProfiles, type Profiles } from "./profiles.ts";
import type { Site } from "./site.ts";
import { findManifests, type Search } from "./sources.ts";
import { assembleToolbox, type Layer, type Toolbox } from "./toolbox.ts";
import { Watch } from "./watch.ts";
import { readYamlFile } from "./yaml-file.ts";

/** The toolbox whose protected and hidden paths hold for all the others, so that none works as its deputy. */
export const SHELL = "bash";

export interface Registry {
  /** The enabled toolboxes, by name. */
  toolboxes: ReadonlyMap<string, Toolbox>;
  disabled: Toolbox[];
  owners: Owners;
  profiles: Profiles;
  warnings: string[];
}

export interface LoadOptions {
  /** The names that a profile's `discover` may use. Without them, any name passes. */
  probes?: readonly string[];
  /** Gets every path that the load looked at, even when it fails. */
  watch?: Watch;
}

/** What the manifests and profiles say. */
export interface Manifests {
  layers: Layer[];
  profiles: Profiles;
  warnings: string[];
}

/** Loads every manifest and grant, or throws. Nothing is started. */
export function loadRegistry(site: Site, { probes, watch = new Watch() }: LoadOptions = {}): Registry {
  const search: Search = { site, watch, warnings: [] };
  const manifests = readManifests(search, probes);
  return assembleRegistry(manifests, grantLayers(search, manifests.profiles));
}

export function readManifests(search: Search, probes?: readonly string[]): Manifests {
  const sources = findManifests(search);
  const profiles = loadProfiles(search, probes);
  const layers = sources.map((source) => ({ ...readYamlFile(source.file, manifestSchema), ...source }));
  return { layers, profiles, warnings: search.warnings };
}

export function assembleRegistry({ layers: written, profiles, warnings }: Manifests, grants: Layer[]): Registry {
  const byName = new Map<string, [Layer, ...Layer[]]>();
  for (const layer of written) {
    const earlier = byName.get(layer.value.name);
    if (earlier && !takesItsName(layer, earlier)) earlier.push(layer);
    else byName.set(layer.value.name, [layer]);
  }
  for (const layer of grants) byName.get(layer.value.name)?.push(layer);
  const names = [...byName.keys()];
  const all = [...byName].map(([name, layers]) =>
    assembleToolbox(
      layers,
      profiles,
      names.filter((other) => other !== name),
    ),
  );
  const enabled = all.filter((toolbox) => toolbox.enabled);
  return Object.freeze({
    toolboxes: new Map(enabled.map((toolbox) => [toolbox.name, toolbox])),
    disabled: all.filter((toolbox) => !toolbox.enabled),
    owners: buildOwners(enabled),
    profiles,
    warnings,
  });
}

/** A toolbox of the user's own stays whole when a release adds a built-in one of that name, which is off by default. */
function takesItsName({ value }: Layer, earlier: Layer[]): boolean {
  const isUnused = earlier.every((layer) => layer.origin === "built-in" && layer.value.enabled === false);
  return isUnused && value.enabled === undefined && LAUNCH_KEYS.some((key) => value[key]);
}

export function findToolbox(registry: Registry, name: string): Toolbox | undefined {
  return registry.toolboxes.get(name) ?? registry.disabled.find((toolbox) => toolbox.name === name);
}
