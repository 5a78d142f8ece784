import { dirname } from "node:path";
import { isDeepStrictEqual } from "node:util";
import type { Fields } from "../protocol/wire.ts";
import type { PartialGrants } from "../sandbox-profiles/grants.ts";
import { LAUNCH_KEYS, type Manifest } from "./manifest.ts";
import { overlay } from "./overlay.ts";
import type { Source } from "./sources.ts";
import type { YamlFile } from "./yaml-file.ts";

export type Layer = YamlFile<Manifest> & Source;

const WORKSPACE = ["${WORKSPACE}"];

export function isShipped({ origin }: Layer): boolean {
  return origin === "built-in" || origin === "installed";
}

/** Its lists replace the earlier ones. The other layers belong to one workspace, and keep what the user added. */
export function isOverlay({ origin }: Layer): boolean {
  return origin !== "team" && origin !== "grant";
}

export function launcherOf(layers: Layer[]): Layer | undefined {
  return layers.findLast(({ value }) => LAUNCH_KEYS.some((key) => value[key]));
}

/** One manifest from a toolbox's layers, earliest first. */
export function mergeLayers(name: string, layers: Layer[]): Manifest {
  const { read_paths, write_paths } = launcherOf(layers)?.value.sandbox ?? {};
  // A block that names only what it reads must not get the default write access.
  let merged: Manifest = {
    name,
    sandbox: { read_paths: WORKSPACE, write_paths: read_paths || write_paths ? [] : WORKSPACE },
  };
  let shipped = merged;
  for (const layer of layers) {
    const later = anchorPaths(layer);
    if (isOverlay(layer)) merged = overlay(merged, later);
    else merged = overlay(merged, keepingEntries(later, merged, layer.origin === "team" ? shipped : undefined));
    if (isShipped(layer)) shipped = merged;
  }
  return merged;
}

/** `${TOOLBOX_DIR}` in a grant means the folder of the file that says it, also in an overlay. */
export function anchorPaths({ value, file, origin }: Layer): Manifest {
  if (origin === "grant") return value;
  const anchor = (item: unknown): unknown =>
    typeof item === "string" ? item.replaceAll("${TOOLBOX_DIR}", () => dirname(file)) : item;
  return withLists(value, (list) => list.map(anchor));
}

/** Each list also gets the earlier entries, but for those that it may replace. An empty list means none. */
function keepingEntries(later: Manifest, earlier: Manifest, replaced?: Manifest): Manifest {
  const listIn = (manifest: Manifest | undefined, key: string): unknown[] =>
    ((manifest?.sandbox as Fields | undefined)?.[key] ?? []) as unknown[];
  return withLists(later, (list, key) => {
    const dropped = [...listIn(replaced, key), ...list];
    const kept = listIn(earlier, key).filter((entry) => !dropped.some((other) => isDeepStrictEqual(entry, other)));
    return list.length === 0 ? [] : [...kept, ...list];
  });
}

function withLists(manifest: Manifest, change: (list: unknown[], key: string) => unknown[]): Manifest {
  if (!manifest.sandbox) return manifest;
  const entries = Object.entries(manifest.sandbox).map(([key, value]) => [
    key,
    Array.isArray(value) ? change(value, key) : value,
  ]);
  return { ...manifest, sandbox: Object.fromEntries(entries) as PartialGrants };
}
