import { dirname } from "node:path";
import { manifestSchema } from "./manifest.ts";
import type { Layer } from "./merge-layers.ts";
import type { FindAliases } from "./ownership.ts";
import { loadProfiles, type Profiles } from "./profiles.ts";
import { findManifests, type Search } from "./sources.ts";
import { findGates, type Gate, layersOf, trustedContents } from "./trust/gates.ts";
import { readYamlFile } from "./yaml-file.ts";

/** What the manifests and profiles say. */
export interface Manifests {
  /** Those in the workspace are as they were trusted. */
  layers: Layer[];
  /** As they are on disk. */
  proposed: Layer[];
  gates: Gate[];
  profiles: Profiles;
  aliases: Record<string, string>;
  warnings: string[];
}

export interface ReadOptions {
  /** The names that a profile's `discover` may use. Without them, any name passes. */
  probes?: readonly string[];
  findAliases?: FindAliases[];
  /** As if the workspace's manifests were trusted, to show what that would do. */
  rehearsal?: boolean;
}

export function readManifests(search: Search, { probes, findAliases = [], rehearsal }: ReadOptions = {}): Manifests {
  const { site, warnings } = search;
  const sources = findManifests(search);
  const profiles = loadProfiles(search, probes);
  const gates = findGates(search, sources);
  const onDisk = gates.flatMap((gate) => layersOf(gate, gate.now));
  const others = sources
    .filter((source) => !onDisk.some(({ file }) => file === source.file))
    .map((source): Layer => ({ ...readYamlFile(source.file, manifestSchema), ...source }));
  const rank = ({ origin, file }: Layer): number =>
    origin === "team"
      ? site.toolboxFolders.length
      : origin === "flag"
        ? site.toolboxFolders.lastIndexOf(dirname(dirname(file)))
        : -1;
  const withOthers = (gated: Layer[]): Layer[] =>
    [...others, ...gated].sort(
      (a, b) => rank(a) - rank(b) || (rank(a) < 0 ? 0 : dirname(a.file) < dirname(b.file) ? -1 : 1),
    );
  const trusted = rehearsal ? onDisk : gates.flatMap((gate) => layersOf(gate, trustedContents(site, gate)));
  const aliases = Object.assign({}, ...findAliases.map((find) => find(site, search.watch)));
  return { layers: withOthers(trusted), proposed: withOthers(onDisk), gates, profiles, aliases, warnings };
}
