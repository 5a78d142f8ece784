import { type FSWatcher, lstatSync, watch } from "node:fs";
import { basename, join } from "node:path";
import { setImmediate as nextTurn } from "node:timers/promises";
import { systemCode } from "../protocol/errors.ts";
import { isInside } from "../system/paths.ts";
import { adviceForOverflow, adviceForRefusal, queueSize } from "./event-support.ts";

export interface Change {
  /** Absolute. A name is bytes, and need not be text. */
  path: Buffer;
  /** `entry`: it appeared, went or was replaced, or is a folder whose mode changed. `content`: a file's bytes or mode. */
  kind: "entry" | "content";
}

export interface Listener {
  /** After an `entry` change, nothing at or below that path is watched until it is added again. */
  onChange(change: Change): void;
  /** Events were lost. Anything may have changed, and nothing is watched until it is added again. */
  onOverflow(): void;
}

export interface Subscription {
  /**
   * Reports changes to a folder's entries from now on. `opened`: nobody watched it before.
   * `skipped`: it is gone or no folder, and its parent reports when that changes.
   */
  add(folder: Buffer): "opened" | "shared" | "skipped" | "refused";
  close(): void;
}

interface Watched {
  handle: FSWatcher;
  listeners: Set<Listener>;
  identity: string;
}

const MAX_WRITTEN = 200;

/**
 * The one source of file events in a host. A folder has one watch, however many listeners it has.
 * Inside, a path is Latin-1 text, which holds any bytes.
 */
export class Watcher {
  private readonly folders = new Map<string, Watched>();
  private readonly listeners = new Set<Listener>();
  private readonly warn: (message: string) => void;
  private readonly suspicious = queueSize() / 2;
  private readonly written = new Map<string, number>();
  private burst = 0;

  constructor(warn: (message: string) => void) {
    this.warn = warn;
  }

  subscribe(listener: Listener): Subscription {
    const own = new Set<string>();
    this.listeners.add(listener);
    return {
      add: (folder) => {
        const key = folder.toString("latin1");
        const outcome = this.folders.has(key) ? "shared" : this.open(key);
        if (this.folders.get(key)?.listeners.add(listener)) own.add(key);
        return outcome;
      },
      close: () => {
        this.listeners.delete(listener);
        for (const key of own) {
          const listeners = this.folders.get(key)?.listeners;
          if (listeners?.delete(listener) && listeners.size === 0) this.drop(key);
        }
      },
    };
  }

  /**
   * Resolves once every change made so far has been reported. inotify queues an event within the system call that
   * causes it, and Node empties that queue each time it polls. Only the second turn is sure to follow a new poll.
   */
  async settle(): Promise<void> {
    await nextTurn();
    await nextTurn();
    this.judgeBurst();
  }

  /** The files that were written last in any watched folder, as far back as a time. */
  writtenSince(timeMs: number): Buffer[] {
    return [...this.written].flatMap(([key, heardMs]) => (heardMs >= timeMs ? Buffer.from(key, "latin1") : []));
  }

  close(): void {
    this.listeners.clear();
    for (const key of this.folders.keys()) this.drop(key);
  }

  private open(key: string): "opened" | "skipped" | "refused" {
    const identity = folderIdentity(key);
    if (!identity) return "skipped";
    try {
      const handle = watch(Buffer.from(key, "latin1"), { encoding: "latin1", persistent: false }, (type, name) =>
        this.hear(key, name ?? "", type === "rename" ? "entry" : "content"),
      );
      handle.on("error", () => this.reset());
      this.folders.set(key, { handle, identity, listeners: new Set() });
      return "opened";
    } catch (error) {
      if (/^(ENOENT|ENOTDIR|ELOOP)$/.test(systemCode(error) ?? "")) return "skipped";
      if (systemCode(error) !== "EACCES") this.warn(adviceForRefusal(error));
      return "refused";
    }
  }

  private hear(folder: string, name: string, kind: Change["kind"]): void {
    const watched = this.folders.get(folder);
    this.count();
    if (!watched) return;
    // An event about the folder itself comes under the folder's own name.
    const isGone = name === basename(folder) && folderIdentity(folder) !== watched.identity;
    const key = isGone ? folder : join(folder, name);
    if (kind === "content") this.noteWritten(key);
    const listeners = new Set(watched.listeners);
    if (kind === "entry" && this.folders.has(key)) {
      for (const [below, inner] of this.folders) {
        if (!isInside(below, key)) continue;
        for (const listener of inner.listeners) listeners.add(listener);
        this.drop(below);
      }
    }
    const change = { path: Buffer.from(key, "latin1"), kind };
    for (const listener of listeners) listener.onChange(change);
  }

  private noteWritten(key: string): void {
    this.written.delete(key);
    if (this.written.set(key, Date.now()).size > MAX_WRITTEN)
      this.written.delete(this.written.keys().next().value ?? "");
  }

  /** Closing a watch queues an event too. */
  private drop(key: string): void {
    this.folders.get(key)?.handle.close();
    this.folders.delete(key);
    if (this.listeners.size > 0) this.count();
  }

  /** Node discards the kernel's overflow mark. But a full queue is emptied in one turn, so its size gives it away. */
  private count(): void {
    if (this.burst++ === 0) setImmediate(() => setImmediate(() => this.judgeBurst()));
  }

  private judgeBurst(): void {
    const isFull = this.burst >= this.suspicious;
    this.burst = 0;
    if (!isFull) return;
    this.warn(adviceForOverflow());
    this.reset();
  }

  private reset(): void {
    for (const { handle } of this.folders.values()) handle.close();
    this.folders.clear();
    for (const listener of [...this.listeners]) listener.onOverflow();
  }
}

function folderIdentity(key: string): string | undefined {
  try {
    const stats = lstatSync(Buffer.from(key, "latin1"), { throwIfNoEntry: false });
    return stats?.isDirectory() ? `${stats.ino} ${stats.birthtimeMs}` : undefined;
  } catch {
    return undefined;
  }
}
