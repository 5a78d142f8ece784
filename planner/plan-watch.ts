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
  /** Whether any later change is sure to show in its stats. */
  wasQuiet: boolean;
  /** What was looked for in it. No other entry matters. */
  levels: Level[];
  /** What each level matched in it, and how many names were read for that. */
  found: Map<Level, { paths: string[]; size: number }>;
}

/** Folders as earlier plans saw them, where file events show that nothing has changed since. */
export type SettledFolders = ReadonlyMap<string, SeenFolder>;

/** A folder can change twice within one tick of the file system's clock. */
const CLOCK_TICK_MS = 20;

/** A plan's watch. It keeps the stats of the folders that patterns lead into, which also tell when a listing is stale. */
export class PlanWatch extends Watch {
  private readonly seen = new Map<string, SeenFolder>();
  private readonly settled: SettledFolders[];

  constructor(settled: SettledFolders[] = []) {
    super();
    this.settled = settled;
  }

  get folderCount(): number {
    return this.seen.size;
  }

  /** Notices a change to the folder's entries or mode. */
  folder(path: string): SeenFolder {
    let folder = this.seen.get(path);
    if (folder) return folder;
    const known = this.settled.find((folders) => folders.has(path))?.get(path);
    const stats = known?.stats ?? statsOf(path);
    const wasQuiet = !known && Date.now() - (stats?.ctimeMs ?? 0) > CLOCK_TICK_MS;
    folder = { path, stats, wasQuiet, levels: [], found: known?.found ?? new Map() };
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
