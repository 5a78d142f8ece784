import { messageOf } from "../protocol/errors.ts";
import { grantLayers } from "./grants/store.ts";
import { type Manifests, type ReadOptions, readManifests } from "./manifests.ts";
import type { Layer } from "./merge-layers.ts";
import { assembleRegistry, type Registry } from "./registry.ts";
import type { Site } from "./site.ts";
import type { Search } from "./sources.ts";
import { recheckPrograms, recordFirstLoads } from "./trust/gates.ts";
import { Watch } from "./watch.ts";

interface Loaded {
  manifests: Manifests;
  grants: Layer[];
  registry: Registry;
}

/** The registry as the files say now, or the last good one while they are invalid. */
export class LiveRegistry {
  /** Why the files on disk are not in force. */
  problem?: string;
  private readonly site: Site;
  private readonly options: ReadOptions;
  private watch = new Watch();
  private loaded: Loaded;
  private told: string[] = [];

  /** Throws when the first load fails. */
  constructor(site: Site, options: ReadOptions = {}) {
    this.options = options;
    this.site = site;
    this.loaded = this.load();
  }

  get current(): Registry {
    return this.loaded.registry;
  }

  /** The files that the last load looked at. */
  get basis(): Watch {
    return this.watch;
  }

  /** Returns whether the files changed, or a grant ended. */
  refresh(): boolean {
    if (!this.watch.changed()) return false;
    this.watch = new Watch();
    try {
      this.loaded = this.load();
      this.problem = undefined;
    } catch (error) {
      this.problem = `A manifest is invalid, so the last good policy stays in force. The operator must fix this: ${messageOf(error)}`;
      this.narrowLastGood();
    }
    return true;
  }

  /** What waits for trust, once for each change. */
  takeNews(): string[] {
    const news = this.current.untrusted.filter((line) => !this.told.includes(line));
    this.told = this.current.untrusted;
    return news;
  }

  private load(): Loaded {
    const search = this.search();
    const manifests = readManifests(search, this.options);
    const grants = grantLayers(search, manifests.profiles);
    const registry = assembleRegistry(this.site, manifests, grants);
    recordFirstLoads(this.site, manifests.gates);
    return { manifests, grants, registry };
  }

  /** A broken manifest must neither keep a grant alive nor let a changed program run. */
  private narrowLastGood(): void {
    const search = this.search();
    const { manifests, grants: before } = this.loaded;
    const live = grantLayers(search, manifests.profiles).map(({ file }) => file);
    const grants = before.filter(({ file }) => live.includes(file));
    const layers = recheckPrograms(manifests.layers, manifests.gates, search);
    this.loaded = { manifests, grants, registry: assembleRegistry(this.site, { ...manifests, layers }, grants) };
  }

  private search(): Search {
    return { site: this.site, watch: this.watch, warnings: [] };
  }
}
