import { basename, dirname, join } from "node:path";
import type { Guards } from "../protocol/questions.ts";
import { followLinks } from "../registry/links.ts";
import { findToolbox, type Registry, SHELL } from "../registry/registry.ts";
import type { Site } from "../registry/site.ts";
import type { Toolbox } from "../registry/toolbox.ts";
import { isInside } from "../system/paths.ts";
import { guardsOf } from "./closed-folders.ts";
import { findKeptMetadata, type Keeper, type KeptMetadata } from "./keeper.ts";
import { matchGrant, matchGuard } from "./matching.ts";
import { type PathPattern, parsePattern, patternSource } from "./patterns.ts";
import type { PlanWatch } from "./plan-watch.ts";
import { recordedProtections } from "./workspace-record.ts";

/** What the shell may not write or read. Every toolbox but a keeper gets the same mounts. */
export interface ShellGuards {
  protect: string[];
  hide: string[];
  patterns: PathPattern[];
  /** The part of `protect` that a keeper asked for. It applies at once, whoever created the path. */
  recorded: string[];
  kept: KeptMetadata;
  keepers: Keeper[];
}

export function findShellGuards(site: Site, registry: Registry, keepers: Keeper[], watch: PlanWatch): ShellGuards {
  const shell = findToolbox(registry, SHELL);
  const parse = (key: "protect_paths" | "hide_paths"): PathPattern[] => (shell ? patternsOf(shell, key, site) : []);
  const patterns = parse("protect_paths");
  const granted = shell ? patternsOf(shell, "write_paths", site).flatMap((pattern) => matchGrant(pattern, watch)) : [];
  const kept = findKeptMetadata(keepers, site, watch, granted);
  const recorded = recordedProtections(site, watch);
  for (const path of recorded) watch.identity(path);
  const protect = [
    ...patterns.flatMap((pattern) => matchGuard(pattern, watch)),
    ...[...kept.protect, ...recorded].flatMap(guardsOf),
  ];
  return {
    protect: [...new Set(protect)],
    hide: parse("hide_paths").flatMap((pattern) => matchGuard(pattern, watch)),
    patterns,
    recorded,
    kept,
    keepers,
  };
}

export function isMetadataEntry({ keepers }: ShellGuards, path: string): boolean {
  return keepers.some(({ entry }) => entry === basename(path));
}

export function patternsOf(
  toolbox: Toolbox,
  key: "read_paths" | "write_paths" | "protect_paths" | "hide_paths" | "unix_sockets",
  site: Site,
): PathPattern[] {
  return toolbox.grants[key].map((template) => parsePattern(template, site, toolbox.folder));
}

/** The package's own folder. When the package is the workspace, only what was built counts as the installation. */
function installation(site: Site): string[] {
  const root = dirname(site.dist);
  return isInside(site.workspace, root) ? [site.dist, join(root, "package.json")] : [root];
}

/** Everything that decides a policy or runs outside the shell's sandbox. No toolbox can write these. */
export function policySources(site: Site, registry: Registry): string[] {
  const toolboxes = [...registry.toolboxes.values(), ...registry.disabled];
  const manifests = toolboxes.flatMap(({ layers }) => layers).filter(({ origin }) => origin !== "built-in");
  const profiles = [...registry.profiles.values()].map(({ file }) => file).filter((file) => !isInside(file, site.dist));
  return [
    ...installation(site),
    process.execPath,
    site.configFolder,
    // With --toolboxes naming the workspace itself, the toolboxes' own folders are all that can be kept.
    ...site.toolboxFolders.filter((folder) => !isInside(site.workspace, followLinks(folder).real)),
    ...manifests.flatMap(({ file }) => [dirname(file), file]),
    ...profiles,
  ];
}

/** The guards as a toolbox sees them: real paths, inside the workspace. */
export function describeGuards(site: Site, registry: Registry, guards: ShellGuards): Guards {
  const inside = (paths: string[]): string[] => {
    const real = paths.map((path) => followLinks(path)).filter(({ exists }) => exists);
    return [...new Set(real.map(({ real }) => real))].filter((path) => isInside(path, site.workspace));
  };
  const kept = inside([...guards.protect, ...policySources(site, registry)]);
  const hidden = inside([...guards.hide, site.stateFolder]);
  const literal = [...kept, ...hidden]
    .filter((path) => !isMetadataEntry(guards, path))
    .map((base) => ({ base, levels: [] }));
  return { protected: kept, hidden, protected_patterns: [...guards.patterns, ...literal].map(patternSource) };
}
