import type { Stats } from "node:fs";
import { statsOf } from "../registry/links.ts";
import { Watch } from "../registry/watch.ts";

/** One level of a pattern. */
export interface Level {
  matches(name: string): boolean;
  isLast: boolean;
}

export interface SeenFolder {
  path: string;
  stats: Stats | undefined;
  /** What was looked for in it. No other entry matters. */
  levels: Level[];
}

/** A plan's watch. It keeps the stats of the folders that patterns lead into, which also tell when a listing is stale. */
export class PlanWatch extends Watch {
  private readonly seen = new Map<string, SeenFolder>();

  get folderCount(): number {
    return this.seen.size;
  }

  /** Notices a change to the folder's entries or mode. */
  folder(path: string): SeenFolder {
    const folder = this.seen.get(path) ?? { path, stats: statsOf(path), levels: [] };
    this.seen.set(path, folder);
    return folder;
  }

  folders(): Iterable<SeenFolder> {
    return this.seen.values();
  }

  override only(keeps: (path: string) => boolean): Watch {
    const part = new PlanWatch();
    part.include(super.only(keeps));
    for (const [path, folder] of this.seen) if (keeps(path)) part.seen.set(path, folder);
    return part;
  }

  /** `among` leaves out folders that are known not to have changed. */
  override changed(among: (folder: string) => boolean = () => true): boolean {
    if (super.changed()) return true;
    for (const { path, stats } of this.seen.values()) if (among(path) && !isSame(stats, statsOf(path))) return true;
    return false;
  }
}

export function isSame(a: Stats | undefined, b: Stats | undefined): boolean {
  return a?.ino === b?.ino && a?.size === b?.size && a?.ctimeMs === b?.ctimeMs;
}
