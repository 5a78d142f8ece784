import type { Stats } from "node:fs";
import { statsOf } from "../registry/links.ts";
import { Watch } from "../registry/watch.ts";

export interface SeenFolder {
  path: string;
  stats: Stats | undefined;
}

/** A plan's watch. It keeps the stats of the folders that patterns lead into, which also tell when a listing is stale. */
export class PlanWatch extends Watch {
  private readonly seen = new Map<string, SeenFolder>();

  get folderCount(): number {
    return this.seen.size;
  }

  /** Notices a change to the folder's entries or mode. */
  folder(path: string): SeenFolder {
    const folder = this.seen.get(path) ?? { path, stats: statsOf(path) };
    this.seen.set(path, folder);
    return folder;
  }

  override changed(): boolean {
    return super.changed() || [...this.seen.values()].some(({ path, stats }) => !isSame(stats, statsOf(path)));
  }
}

export function isSame(a: Stats | undefined, b: Stats | undefined): boolean {
  return a?.ino === b?.ino && a?.size === b?.size && a?.ctimeMs === b?.ctimeMs;
}
