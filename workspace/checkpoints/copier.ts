import { closeSync, fstatSync, readFileSync } from "node:fs";
import type { ShellAccess } from "./access.ts";
import { readBytes } from "./anchor.ts";
import type { Mirror } from "./mirror.ts";
import { pace } from "./pace.ts";
import { hasSameStats, pathIn, type State, splitPath, stateOf } from "./state.ts";
import { hashOf, type Store } from "./store.ts";

export interface CopierSources {
  root: string;
  store: Store;
  mirror: Mirror;
  access: ShellAccess;
  fileLimit(): number;
  makeRoom(bytes: number): Promise<void>;
}

/** A file system's clock ticks every few milliseconds, or on some in whole seconds. */
const [FINE_TICK_MS, COARSE_TICK_MS] = [20, 2000];
const KNOWN = "known";

/** Gets content into the store and out again: from the workspace before it changes, or from an archive after. */
export class Copier {
  /** Files that there was no time for. */
  private readonly backlog = new Map<string, State>();
  private readonly waitingForRoom = new Map<string, State>();
  private readonly sources: CopierSources;
  /** Hashes by stats, from an earlier server's first scan. */
  private known: Record<string, string> = {};
  /** A sweep has failed to make room in this round. */
  private isFull = false;

  constructor(sources: CopierSources) {
    this.sources = sources;
  }

  get isBehind(): boolean {
    return this.backlog.size > 0;
  }

  /** Reads the files that were just found and then the backlog, small ones first. Returns the paths that it read. */
  async copy(fresh: Map<string, State>, deadline: number): Promise<string[]> {
    const bySize = (files: Map<string, State>): [string, State][] => [...files].sort(([, a], [, b]) => a.size - b.size);
    const queue = [...bySize(fresh), ...bySize(this.backlog)];
    const done: string[] = [];
    for (const [path, file] of queue) {
      if (this.sources.mirror.get(path) !== file) {
        if (this.backlog.get(path) === file) this.backlog.delete(path);
      } else if (performance.now() > deadline) this.backlog.set(path, file);
      else {
        this.backlog.delete(path);
        await this.copyFile(path, file, fresh.get(path) === file);
        done.push(path);
        await pace();
      }
    }
    this.isFull = false;
    return done;
  }

  /** Tries the files that did not fit again, when there is room by now. */
  reconsider(): void {
    const [first] = this.waitingForRoom.values();
    if (!first || !this.sources.store.hasRoom(first.size)) return;
    for (const [path, file] of this.waitingForRoom) this.backlog.set(path, file);
    this.waitingForRoom.clear();
  }

  /** Makes sure of content that has left the workspace. What is lent is copied, since a repository may prune it. */
  async secure(path: string, file: State, deadline: number): Promise<void> {
    const { store, mirror, fileLimit } = this.sources;
    if (file.kind !== "file" || file.gap || (file.hash && store.retain(file.hash, file.size))) return;
    const archive = mirror.historyOf(path)?.archive;
    if (!file.lent) file.gap = "pruned";
    else if (file.size > fileLimit() || performance.now() > deadline) {
      if (!archive?.holds(file.lent)) file.gap = "pruned";
    } else {
      const content = this.contentOf(path, file);
      if (!content) file.gap = "pruned";
      else {
        file.hash = hashOf(content);
        await this.keep(file.hash, content);
      }
    }
  }

  contentOf(path: string, { hash, lent, size }: State): Buffer | undefined {
    const { store, mirror } = this.sources;
    return (
      (hash ? store.read(hash) : undefined) ?? (lent ? mirror.historyOf(path)?.archive?.read(lent, size) : undefined)
    );
  }

  loadHashes(): void {
    try {
      this.known = { ...JSON.parse(readFileSync(this.sources.store.path(KNOWN), "utf8")) };
    } catch {}
  }

  /** Spares the next server from reading these files again. */
  saveHashes(files: Iterable<State | undefined>): void {
    const { store } = this.sources;
    const pairs = [...files].flatMap((file) => (file?.hash && !file.racy ? [[keyOf(file), file.hash] as const] : []));
    if (pairs.some(([key]) => !this.known[key]))
      store.write(store.path(KNOWN), JSON.stringify(Object.fromEntries(pairs)));
    this.known = {};
  }

  /** A file from the backlog may have changed in a call since it was found, and then its earlier content is gone. */
  private async copyFile(path: string, file: State, isFresh: boolean): Promise<void> {
    const { store, mirror } = this.sources;
    const history = mirror.historyOf(path);
    const id = history?.idOf(splitPath(path)[1]);
    const known = this.known[keyOf(file)];
    if (known && store.retain(known, file.size)) return void Object.assign(file, { hash: known, gap: undefined });
    const content = this.read(path, file, isFresh);
    if (!content) return;
    file.hash = hashOf(content);
    file.lent = id && history?.archive?.identify(content) === id ? id : undefined;
    file.gap = file.lent || (await this.keep(file.hash, content)) ? undefined : "full";
    if (file.gap) this.waitingForRoom.set(path, file);
  }

  private read(path: string, file: State, isFresh: boolean): Buffer | undefined {
    const { root, access, fileLimit } = this.sources;
    const descriptor = access.open(pathIn(root, path));
    if (descriptor === undefined) return void Object.assign(file, { gap: "unreadable" });
    try {
      const readAt = Date.now();
      const now = stateOf(fstatSync(descriptor));
      if (!now || (!isFresh && !hasSameStats(file, now))) return undefined;
      if (now.size > fileLimit()) return void Object.assign(file, now, { gap: "large" });
      const content = readBytes(descriptor, now.size);
      const racy = now.ctime > readAt - (now.ctime % 1000 === 0 ? COARSE_TICK_MS : FINE_TICK_MS) || undefined;
      Object.assign(file, now, { size: content.length, racy });
      return content;
    } catch {
      return void Object.assign(file, { gap: "unreadable" });
    } finally {
      closeSync(descriptor);
    }
  }

  private async keep(hash: string, content: Buffer): Promise<boolean> {
    const { store, makeRoom } = this.sources;
    if (store.put(hash, content)) return true;
    if (this.isFull || content.length > store.capacity) return false;
    await makeRoom(content.length);
    this.isFull = !store.put(hash, content);
    return !this.isFull;
  }
}

function keyOf({ ino, ctime, size }: State): string {
  return `${ino} ${ctime} ${size}`;
}
