import { messageOf } from "../protocol/errors.ts";
import { loadRegistry, type Registry } from "./registry.ts";
import type { Site } from "./site.ts";
import { Watch } from "./watch.ts";

/** The registry as the files say now, or the last good one while they are invalid. */
export class LiveRegistry {
  current: Registry;
  /** Why the files on disk are not in force. */
  problem?: string;
  private readonly site: Site;
  private readonly probes: readonly string[];
  private watch = new Watch();

  /** Throws when the first load fails. */
  constructor(site: Site, probes: readonly string[]) {
    this.probes = probes;
    this.site = site;
    this.current = loadRegistry(site, { probes, watch: this.watch });
  }

  /** Returns whether the files changed. */
  refresh(): boolean {
    if (!this.watch.changed()) return false;
    this.watch = new Watch();
    try {
      this.current = loadRegistry(this.site, { probes: this.probes, watch: this.watch });
      this.problem = undefined;
    } catch (error) {
      this.problem = `A manifest is invalid, so the last good policy stays in force. The operator must fix this: ${messageOf(error)}`;
    }
    return true;
  }
}
