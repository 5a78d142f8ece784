import { dirname, join } from "node:path";
import { patternsOf } from "../../planner/guards.ts";
import type { Outside } from "../../planner/outside.ts";
import { messageOf, ToolcribError } from "../../protocol/errors.ts";
import { entriesOf } from "../../registry/links.ts";
import type { LiveRegistry } from "../../registry/live-registry.ts";
import { SHELL } from "../../registry/registry.ts";
import { type Site, workspaceStateFolder } from "../../registry/site.ts";
import { DEFAULT_UNDO_LIMITS, type UndoLimits } from "../../schemas/undo-settings.ts";
import type { Supervisor } from "../../supervisor/supervisor.ts";
import type { Log } from "../../system/log.ts";
import type { ShellPolicy } from "../../workspace/checkpoints/access.ts";
import { Recorder } from "../../workspace/checkpoints/recorder.ts";
import { Store } from "../../workspace/checkpoints/store.ts";
import { expireStores } from "../../workspace/checkpoints/sweep.ts";
import { limitsOf } from "./settings.ts";

export interface UndoSources {
  site: Site;
  registry: LiveRegistry;
  supervisor: Supervisor;
  outsides: Outside[];
  readOnly: boolean;
  log: Log;
}

const STORE = "undo";
const PATIENCE_MS = 5000;
/** A scan that fails after this long is not tried again on every call. */
const SLOW_FAILURE_MS = 1000;
const RETRY_MS = 600_000;
const WARM_UP_DELAY_MS = 200;

/** One server's undo: it starts and stops the recorder as the shell's manifest says. */
export class Undo {
  readonly site: Site;
  readonly store: Store;
  private readonly sources: UndoSources;
  private recorder?: Recorder;
  private retryAt = Number.POSITIVE_INFINITY;
  private timer?: NodeJS.Timeout;
  private isClosed = false;

  constructor(sources: UndoSources) {
    const { site } = sources;
    this.site = site;
    this.sources = sources;
    this.store = new Store(
      join(workspaceStateFolder(site), STORE),
      site.workspace,
      () => this.limits ?? DEFAULT_UNDO_LIMITS,
    );
  }

  /** Nothing when undo is off. */
  get limits(): UndoLimits | undefined {
    const { registry, readOnly } = this.sources;
    return readOnly ? undefined : limitsOf(registry.current.toolboxes.get(SHELL));
  }

  /** Scans ahead of the first call. The delay leaves the start of a server to its client's first requests. */
  warmUp(delayMs = WARM_UP_DELAY_MS): void {
    clearTimeout(this.timer);
    this.timer = setTimeout(() => this.current(), delayMs).unref();
  }

  /** For taking a call back, which waits for the whole scan. */
  async ready(): Promise<Recorder> {
    const recorder = this.current();
    if (!recorder) {
      throw new ToolcribError(
        "UNAVAILABLE",
        "Undo is turned off, by false or a wrong value under bash's spec.undo. The operator removes that from the overlay.",
      );
    }
    await recorder.scanned.catch((error) => {
      throw error instanceof ToolcribError
        ? error
        : new ToolcribError("UNAVAILABLE", `Undo does not work here: ${messageOf(error)}.`);
    });
    await recorder.recoverOthers();
    return recorder;
  }

  async close(): Promise<void> {
    this.isClosed = true;
    clearTimeout(this.timer);
    await this.recorder?.close();
  }

  /** The recorder for a call. Nothing when undo is off. */
  current(): Recorder | undefined {
    const { site, registry, supervisor, outsides, log } = this.sources;
    const isOn = this.limits !== undefined && !this.isClosed;
    if (this.recorder && (!isOn || Date.now() >= this.retryAt) && this.recorder.calls.size === 0) {
      void this.recorder.close();
      this.recorder = undefined;
    }
    if (!isOn || this.recorder) return isOn ? this.recorder : undefined;
    const history = outsides.find((outside) => outside.history)?.history;
    if (!history) return undefined;
    const startedAt = Date.now();
    this.retryAt = Number.POSITIVE_INFINITY;
    this.recorder = new Recorder({
      ...{ site, history, store: this.store, watcher: supervisor.sentry.watcher, patienceMs: PATIENCE_MS },
      policy: () => this.policy(),
      revision: () => registry.current,
    });
    const workspaces = dirname(workspaceStateFolder(site));
    this.recorder.scanned
      .catch(() => {
        this.retryAt = Date.now() - startedAt > SLOW_FAILURE_MS ? Date.now() + RETRY_MS : 0;
      })
      .then(() => expireStores(entriesOf(workspaces).map((name) => join(workspaces, name, STORE))))
      .catch((error) => log.warn({}, `An expired undo store could not be removed: ${messageOf(error)}`));
    return this.recorder;
  }

  private async policy(): Promise<ShellPolicy> {
    const { site, supervisor } = this.sources;
    const { rules, guards, toolbox } = await supervisor.slot(SHELL).plan();
    return { rules, protect: guards.patterns, hide: patternsOf(toolbox, "hide_paths", site) };
  }
}
