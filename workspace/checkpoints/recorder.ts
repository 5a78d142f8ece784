import type { History } from "../../planner/history.ts";
import type { Site } from "../../registry/site.ts";
import { within } from "../../system/deferred.ts";
import { withRoomyHeap } from "../../system/heap.ts";
import type { Watcher } from "../watcher.ts";
import { ShellAccess, type ShellPolicy } from "./access.ts";
import { ChangedPaths } from "./changed-paths.ts";
import { type Checkpoint, makeCheckpoint, saveCheckpoint } from "./checkpoint.ts";
import { Journal, type OpenCall } from "./journal.ts";
import { recover, takersAmong } from "./recover.ts";
import { isOutside, mergeChanges, type State } from "./state.ts";
import type { Ground } from "./steps.ts";
import type { Store } from "./store.ts";
import { Survey } from "./survey.ts";
import { isSweepDue, sweep } from "./sweep.ts";

export interface RecorderSources {
  site: Site;
  store: Store;
  watcher: Watcher;
  history: History;
  policy(): Promise<ShellPolicy>;
  /** Another value whenever the manifests have changed. */
  revision(): unknown;
  /** How long a call waits for the first scan, and for copies. */
  patienceMs: number;
}

export interface Sealed {
  checkpoint: Checkpoint;
  isSaved: boolean;
  isFull: boolean;
}

const BACKLOG_STEP_MS = 100;

/** Follows the workspace for one server, and makes a checkpoint of what changed between a call's start and its end. */
export class Recorder {
  readonly calls = new Set<OpenCall>();
  readonly access: ShellAccess;
  readonly survey: Survey;
  /** Resolves when every covered path has been seen once. Copies may still be missing. */
  readonly scanned: Promise<void>;
  isScanned = false;
  private readonly sources: RecorderSources;
  private readonly changed: ChangedPaths;
  private readonly journal: Journal;
  private queue: Promise<unknown> = Promise.resolve();
  private isClosed = false;
  private isCatchingUp = false;
  private revision: unknown;
  private settings = "";
  private isTidy = false;

  constructor(sources: RecorderSources) {
    const { site, store, watcher, history } = sources;
    this.sources = sources;
    this.access = new ShellAccess(site.workspace, site.stateFolder);
    this.changed = new ChangedPaths(site.workspace, watcher);
    const watch = (folder: string): boolean => {
      if (this.isClosed && !this.isScanned) throw new Error("toolcrib is shutting down");
      return this.changed.watch(folder);
    };
    this.survey = new Survey({
      site,
      store,
      history,
      access: this.access,
      watch,
      makeRoom: (bytes) => this.sweep(bytes),
    });
    this.journal = new Journal(store, this.survey.mirror, this.calls);
    this.scanned = this.inTurn(() => this.scan());
    this.scanned.catch(() => {});
  }

  get ground(): Ground {
    const { root, mirror, copier } = this.survey;
    const metadata = this.sources.history.entry;
    return { root, mirror, metadata, access: this.access, contentOf: (path, file) => copier.contentOf(path, file) };
  }

  /** False when the first scan is not done in time. The call then gets no checkpoint. */
  async begin(call: OpenCall): Promise<boolean> {
    const { patienceMs } = this.sources;
    const startedAt = performance.now();
    if (!this.isScanned) await within(this.scanned, patienceMs);
    if (!this.isScanned) return false;
    await this.inTurn(async () => {
      this.survey.copier.reconsider();
      await this.update(patienceMs - (performance.now() - startedAt), this.survey.copier.isBehind);
      this.calls.add(call);
      this.journal.noteCalls();
    });
    return true;
  }

  /** Nothing when no covered path changed. */
  end(call: OpenCall): Promise<Sealed | undefined> {
    return this.inTurn(async () => {
      const { store, patienceMs } = this.sources;
      try {
        await this.update(patienceMs);
        if (call.changes.size === 0) return undefined;
        const checkpoint = makeCheckpoint(call.label, [...call.changes.values()]);
        const isOfUse = checkpoint.changes.some(({ before, after }) => after || !isOutside(before));
        // Someone may have removed the store since it was opened.
        const isSaved =
          isOfUse && (saveCheckpoint(store, checkpoint) || (store.open() && saveCheckpoint(store, checkpoint)));
        if (isSweepDue(store)) await this.sweep();
        return { checkpoint, isSaved, isFull: isOfUse && !isSaved };
      } finally {
        this.calls.delete(call);
        this.journal.noteCalls();
      }
    });
  }

  /** Runs `work` on a mirror that is up to date under the current policy. It looks at `paths` with or without an event. */
  withFreshMirror<Value>(paths: string[], work: () => Promise<Value>): Promise<Value> {
    return this.inTurn(async () => {
      for (const path of paths) this.changed.add(path);
      await this.update(Number.POSITIVE_INFINITY, true);
      return work();
    });
  }

  /** For a server that was killed while this one ran. */
  recoverOthers(): Promise<void> {
    return this.inTurn(() => recover({ ...this.sources, access: this.access }));
  }

  async close(): Promise<void> {
    this.isClosed = true;
    await this.queue;
    this.changed.close();
    this.journal.close();
  }

  private async scan(): Promise<void> {
    await this.adoptPolicy();
    await recover({ ...this.sources, access: this.access });
    this.survey.copier.loadHashes();
    await withRoomyHeap(async () => this.journal.record((await this.survey.take([""], true, 0)).touched));
    this.isScanned = true;
    this.catchUp();
  }

  /** Gives what has changed to the calls in flight. With none, it is someone else's change and only gets its copy. */
  private async update(copyMs: number, evenIfUnchanged = false): Promise<void> {
    const { survey, changed } = this;
    await this.sources.watcher.settle();
    for (const path of survey.news()) changed.add(path);
    if (!survey.mirror.isWatched) changed.add("");
    if (changed.isEmpty && !evenIfUnchanged && this.revision === this.sources.revision()) return;
    if (await this.adoptPolicy()) changed.add("");
    const takers = takersAmong([...this.calls]);
    const paths = changed.take();
    if (paths.has("")) survey.mirror.isWatched = true;
    const { changes, touched } = await survey.take(paths, takers.length === 0, copyMs).catch((error) => {
      changed.add("");
      throw error;
    });
    for (const call of takers) mergeChanges(call.changes, changes);
    await this.journal.record(touched, takers, changes);
    if (survey.copier.isBehind) this.catchUp();
  }

  /** Returns whether other paths or limits apply now. While there is no plan, no sandbox starts, and the last one holds. */
  private async adoptPolicy(): Promise<boolean> {
    const { access, sources } = this;
    const before = this.settings;
    this.revision = sources.revision();
    try {
      access.adopt(await sources.policy());
    } catch (error) {
      if (!before) throw error;
    }
    this.settings = access.hiddenKey + JSON.stringify(sources.store.limits());
    if (this.settings !== before) sources.store.open();
    return this.settings !== before;
  }

  /** Works off the backlog between calls, and then tidies the store. */
  private async catchUp(): Promise<void> {
    const { survey } = this;
    if (this.isCatchingUp) return;
    this.isCatchingUp = true;
    try {
      while (survey.copier.isBehind && !this.isClosed) {
        await this.inTurn(async () => this.journal.record((await survey.take([], true, BACKLOG_STEP_MS)).touched));
      }
      if (this.isTidy) return;
      this.isTidy = true;
      await this.inTurn(async () => {
        survey.copier.saveHashes(survey.states());
        if (isSweepDue(this.sources.store)) await this.sweep();
      });
    } catch {
      // The next call meets the same fault, and reports it.
    } finally {
      this.isCatchingUp = false;
    }
  }

  private sweep(needed = 0): Promise<void> {
    return sweep(this.sources.store, { journal: this.journal.name, states: this.held() }, needed);
  }

  private *held(): Generator<State | undefined> {
    yield* this.survey.states();
    for (const { changes } of this.calls) for (const { before } of changes.values()) yield before;
  }

  private inTurn<Value>(work: () => Promise<Value>): Promise<Value> {
    const result = this.queue.then(work);
    this.queue = result.catch(() => {});
    return result;
  }
}
