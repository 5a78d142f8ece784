import { dirname } from "node:path";
import { peek } from "../registry/links.ts";
import type { Change } from "./watcher.ts";

/** How a guarded path came to be replaced. Events do not say who acted, so their order is all there is to go by. */
export interface Trace {
  /** It was removed and then written anew, which a sandbox could have done after the user only removed it. */
  isRemade: boolean;
  /** Something may have changed it after it was replaced. */
  isTouched: boolean;
}

interface Events {
  entries: number;
  written: boolean;
}

/** An editor that moves a file aside writes the new one well within this. */
const SAVE_MS = 1000;
const MAX_PATHS = 10_000;

/** Remembers the events of guarded paths until their guards are back. */
export class Traces {
  private readonly events = new Map<string, Events>();
  private readonly movedAside = new Map<string, number>();
  private last?: string;

  /** `isGuarded` tells which paths to remember. */
  note(path: string, kind: Change["kind"], isGuarded: (path: string) => boolean): void {
    const [last, events] = [this.last, this.events.get(path)];
    this.last = undefined;
    if (kind === "content") {
      if (events) events.written = true;
    } else if (isGuarded(path) && this.events.size < MAX_PATHS) {
      this.events.set(path, { entries: (events?.entries ?? 0) + 1, written: false });
      this.last = path;
    } else if (last && isBackupName(path, last)) this.movedAside.set(last, Date.now());
  }

  /** Whether an editor has just renamed it to a backup such as `NAME~`, as vim and JetBrains do to save. */
  isBeingSaved(path: string): boolean {
    return Date.now() - (this.movedAside.get(path) ?? 0) < SAVE_MS;
  }

  of(path: string): Trace {
    const [events, stats] = [this.events.get(path), peek(path)];
    if (events) {
      // Its writer may have been paused before the first byte.
      const isWritten = events.written || stats?.size === 0;
      const isRemade = events.entries > 1 && isWritten && !this.isBeingSaved(path);
      return { isRemade, isTouched: events.written || events.entries > 1 };
    }
    // With no event: a rename leaves the change time after the last write.
    return { isRemade: false, isTouched: stats !== undefined && stats.mtimeMs >= stats.ctimeMs };
  }

  forget(path: string): void {
    this.events.delete(path);
  }
}

function isBackupName(path: string, original: string): boolean {
  return path !== original && path.startsWith(original) && dirname(path) === dirname(original);
}
