import { knownProbes } from "../planner/probes/discover.ts";
import { type Changed, type Extent, makeGrant } from "../registry/grants/change.ts";
import type { Grant } from "../registry/grants/grant.ts";
import type { Registry } from "../registry/registry.ts";
import type { Site } from "../registry/site.ts";
import { OUTSIDES } from "./built-ins.ts";

export function giveGrant(site: Site, registry: Registry, grant: Grant, extent: Extent): Changed {
  const changed = makeGrant(site, grant, extent);
  tellProbe(site, registry, grant);
  return changed;
}

/** A profile's probe may take its grant as the operator's word on this workspace. */
export function tellProbe(site: Site, { profiles }: Registry, { key, value }: Grant): void {
  const probe = key === "profiles" ? profiles.get(String(value))?.discover : undefined;
  if (probe && !site.incidental) knownProbes(OUTSIDES)[probe]?.granted?.(site);
}
