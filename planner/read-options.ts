import type { ReadOptions } from "../registry/manifests.ts";
import type { Outside } from "./outside.ts";
import { knownProbes } from "./probes/discover.ts";

/** What the built-in toolboxes add to the reading of manifests. */
export function readOptions(outsides: Outside[]): ReadOptions {
  return { probes: Object.keys(knownProbes(outsides)), findAliases: outsides.flatMap(({ aliases }) => aliases ?? []) };
}
