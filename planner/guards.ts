import { basename, dirname, join } from "node:path";
import type { Guards } from "../protocol/questions.ts";
import { followLinks, peek } from "../registry/links.ts";
import { isOverlay } from "../registry/merge-layers.ts";
import { findToolbox, type Registry, SHELL } from "../registry/registry.ts";
import type { Site } from "../registry/site.ts";
import type { Toolbox } from "../registry/toolbox.ts";
import type { Grants } from "../sandbox-profiles/grants.ts";
import { isInside } from "../system/paths.ts";
import { type Checkouts, findCheckouts, inCheckouts, sourcesWithCheckouts } from "./checkouts.ts";
import { guardsOf } from "./closed-folders.ts";
import { findKeptMetadata, type Keeper, type KeptMetadata } from "./keeper.ts";
import { matchGrant, matchGuard } from "./matching.ts";
import { type PathPattern, parsePattern } from "./patterns.ts";
import type { PlanWatch } from "./plan-watch.ts";
import { recordedProtections } from "./workspace-record.ts";

type PathKey = Extract<keyof Grants, `${string}_paths`> | "unix_sockets" | "devices" | "checkout_folders";

/** What the shell may not write or read. Every toolbox but a keeper gets the same mounts. */
export interface ShellGuards {
  protect: string[];
  hide: string[];
  /** The part of `protect` that is symlinks, which no mount can hold in place. */
  links: string[];
  /** For the top of the workspace. */
  patterns: PathPattern[];
  /** For the top of the workspace and of each checkout. */
  quarantine: PathPattern[];
  checkouts: Checkouts;
  /** The part of `protect` that a keeper asked for. It applies at once, whoever created the path. */
  recorded: string[];
  kept: KeptMetadata;
  keepers: Keeper[];
}

export function findShellGuards(site: Site, registry: Registry, keepers: Keeper[], watch: PlanWatch): ShellGuards {
  const shell = findToolbox(registry, SHELL);
  const parse = (key: PathKey): PathPattern[] => (shell ? patternsOf(shell, key, site) : []);
  const quarantine = parse("quarantine_paths");
  const patterns = [...parse("protect_paths"), ...quarantine];
  const checkouts = findCheckouts(parse("checkout_folders"), site.workspace, watch);
  const match = (top: PathPattern[], inner: PathPattern[] = []): string[] =>
    [...top, ...inCheckouts([...top, ...inner], checkouts.present, site.workspace)].flatMap((pattern) =>
      matchGuard(pattern, watch),
    );
  const metadata = keepers.map(({ entry }) => ({ base: join(site.workspace, entry), levels: [] }));
  const granted = parse("write_paths").flatMap((pattern) => matchGrant(pattern, watch));
  const kept = findKeptMetadata(keepers, site, watch, granted);
  const recorded = recordedProtections(site, watch);
  for (const path of [...kept.protect, ...recorded]) watch.identity(path);
  const protect = [...match(patterns, metadata), ...[...kept.protect, ...recorded].flatMap(guardsOf)];
  return {
    protect: [...new Set(protect)],
    hide: match(parse("hide_paths")),
    links: protect.filter((path) => peek(path)?.isSymbolicLink()),
    patterns,
    quarantine: [...quarantine, ...inCheckouts(quarantine, checkouts.folders, site.workspace)],
    checkouts,
    recorded,
    kept,
    keepers,
  };
}

export function isMetadataEntry({ keepers }: ShellGuards, path: string): boolean {
  return keepers.some(({ entry }) => entry === basename(path));
}

export function patternsOf(toolbox: Toolbox, key: PathKey, site: Site): PathPattern[] {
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
  const manifests = toolboxes
    .flatMap(({ layers }) => layers)
    .filter((layer) => isOverlay(layer) && layer.origin !== "built-in");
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
  return {
    protected: kept,
    hidden,
    protected_patterns: sourcesWithCheckouts(guards.patterns, literal, guards.checkouts),
  };
}
