import { PROBE_NAMES } from "../planner/probes/discover.ts";
import { messageOf } from "../protocol/errors.ts";
import { loadRegistry, type Registry } from "./registry.ts";
import type { Site } from "./site.ts";
import { Watch } from "./watch.ts";

export function loadManifests(site: Site, watch?: Watch): Registry {
  return loadRegistry(site, { probes: PROBE_NAMES, watch });
}

/** The registry as the files say now, or the last good one while they are invalid. */
export class LiveRegistry {
  current: Registry;
  /** Why the files on disk are not in force. */
  problem?: string;
  private readonly site: Site;
  private watch = new Watch();

  /** Throws when the first load fails. */
  constructor(site: Site) {
    this.site = site;
    this.current = loadManifests(site, this.watch);
  }

  /** Returns whether the files changed. */
  refresh(): boolean {
    if (!this.watch.changed()) return false;
    this.watch = new Watch();
    try {
      this.current = loadManifests(this.site, this.watch);
      this.problem = undefined;
    } catch (error) {
      this.problem = `A manifest is invalid, so the last good policy stays in force. The operator must fix this: ${messageOf(error)}`;
    }
    return true;
  }
}
