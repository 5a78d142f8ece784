import { type Stats, statSync } from "node:fs";
import { Watch } from "../../registry/watch.ts";

const FOLDERS_PER_CHECK = 1000;

export interface SeenFolder {
  path: string;
  stats: Stats | undefined;
}

/** A plan's watch. Patterns can lead into very many folders, so those take turns and each check stays short. */
export class PlanWatch extends Watch {
  private readonly seen = new Map<string, SeenFolder>();
  private turn = this.seen.values();
  private stale = false;

  get folderCount(): number {
    return this.seen.size;
  }

  /** Notices a change to the folder's entries or mode, when its turn comes. */
  folder(path: string): SeenFolder {
    const folder = this.seen.get(path) ?? { path, stats: statsOf(path) };
    this.seen.set(path, folder);
    return folder;
  }

  override changed(): boolean {
    this.stale ||= super.changed() || this.nextFolders().some(({ path, stats }) => !isSame(stats, statsOf(path)));
    return this.stale;
  }

  private nextFolders(): SeenFolder[] {
    const folders: SeenFolder[] = [];
    while (folders.length < Math.min(FOLDERS_PER_CHECK, this.seen.size)) {
      const { value } = this.turn.next();
      if (value) folders.push(value);
      else this.turn = this.seen.values();
    }
    return folders;
  }
}

export function isSame(a: Stats | undefined, b: Stats | undefined): boolean {
  return a?.ino === b?.ino && a?.size === b?.size && a?.ctimeMs === b?.ctimeMs;
}

function statsOf(path: string): Stats | undefined {
  try {
    return statSync(path, { throwIfNoEntry: false });
  } catch {
    return undefined;
  }
}
