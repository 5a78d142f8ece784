import { dirname, join } from "node:path";
import { entriesOf, followLinks } from "../../registry/links.ts";
import type { Site } from "../../registry/site.ts";
import { isInside, upFrom } from "../../system/paths.ts";
import { systemPaths } from "../system.ts";
import type { Found } from "./probe.ts";

/** Each root is a mount, and bwrap's start slows with the square of their number. */
const MANY = 100;
const MAX_MOUNTS = 2000;

/** Makes the install roots behind a PATH with very many links fit into one sandbox, and opens nothing beyond them. */
export function fitRoots(roots: string[], site: Site): Partial<Found> {
  if (roots.length <= MANY) return { read: roots };
  const resolved = roots.map((path) => ({ path, ...followLinks(path) })).filter(({ exists }) => exists);
  const given = new Set([...systemPaths(site.platform), "/opt"]);
  const whole = withFullFolders(new Set(resolved.map(({ real }) => real)), site);
  const isCovered = (path: string): boolean => upFrom(dirname(path)).some((up) => whole.has(up) || given.has(up));
  // A program is of more use than the headers and manuals beside another.
  const rank = (path: string): number => Number(/\/(include|share)$/.test(path));
  const mounts = [...whole].filter((path) => !isCovered(path)).sort((a, b) => rank(a) - rank(b));
  const dropped = new Set(mounts.slice(MAX_MOUNTS));
  const kept = resolved.filter(({ real }) => !upFrom(real).some((up) => dropped.has(up)));
  const warning =
    `The links on PATH lead to ${mounts.length} places, and a sandbox takes ${MAX_MOUNTS}. ${mounts[MAX_MOUNTS]} and ` +
    "the rest are left out. The operator can grant the folder that holds them, with --read.";
  return {
    read: [...mounts.slice(0, MAX_MOUNTS), ...kept.map(({ path }) => path)],
    warnings: dropped.size > 0 ? [warning] : [],
  };
}

/** Adds each folder that holds nothing but these. */
function withFullFolders(paths: Set<string>, site: Site): Set<string> {
  const all = new Set(paths);
  for (let added = [...paths]; added.length > 0; ) {
    added = [...new Set(added.map((path) => dirname(path)))].filter((folder) => {
      if (all.has(folder) || [site.home, site.workspace].some((own) => isInside(own, folder))) return false;
      const entries = entriesOf(folder);
      return entries.length > 0 && entries.every((name) => all.has(join(folder, name)));
    });
    for (const folder of added) all.add(folder);
  }
  return all;
}
