import type { Container } from "../../planner/container.ts";
import type { Outside } from "../../planner/outside.ts";
import type { Plan } from "../../planner/plan.ts";
import type { SettledFolders } from "../../planner/plan-watch.ts";
import { knownProbes } from "../../planner/probes/discover.ts";
import type { Site } from "../../registry/site.ts";
import type { Log } from "../../system/log.ts";
import { vouchForWrites } from "../../workspace/vouchers.ts";
import { Watcher } from "../../workspace/watcher.ts";
import type { Run } from "../run.ts";
import type { Findings } from "./findings.ts";
import { SharedPins } from "./shared-pins.ts";

export interface SentryOptions {
  site: Site;
  log: Log;
  outsides: Outside[];
  findings: Findings;
}

/** One slot's part in keeping the guards. */
export interface Post {
  /** Brings its sandboxes up to date, if an event has asked for that. */
  catchUp(): Promise<unknown> | undefined;
  isKeeperAtWork(): boolean;
  settledFolders(): SettledFolders | undefined;
}

const MAX_UNSAID = 20;

/** What the slots of one server share to keep the guards: the watcher, and the news for the next call. */
export class Sentry {
  readonly site: Site;
  readonly log: Log;
  readonly findings: Findings;
  readonly watcher = new Watcher((message) => this.warn(message));
  readonly pins: SharedPins;
  readonly posts = new Set<Post>();
  private readonly outsides: Outside[];
  private readonly unsaid: string[] = [];
  private readonly warned = new Set<string>();
  private readonly writing = new Map<AbortSignal, (() => void)[]>();

  constructor({ site, log, outsides, findings }: SentryOptions) {
    this.site = site;
    this.log = log;
    this.outsides = outsides;
    this.findings = findings;
    this.pins = new SharedPins(site, log);
  }

  /** Handles every change made so far, in every sandbox but those of `except`, which sees to itself. */
  async settle(except?: Post): Promise<void> {
    await this.watcher.settle();
    const work = [...this.posts].flatMap((post) => (post === except ? [] : (post.catchUp() ?? [])));
    if (work.length > 0) await Promise.allSettled(work);
  }

  /** Tells the calls in flight. Nobody may be following a job, so the next call hears it too. */
  tell(message: string, runs: Iterable<Run>, target?: string): void {
    const hearers = [...runs].filter(({ onRemark }) => onRemark);
    for (const run of hearers) run.onRemark?.({ kind: "notice", message, ...(target && { target }) });
    if (hearers.some(({ background }) => !background)) return;
    if (this.unsaid.push(message) > MAX_UNSAID) this.unsaid.shift();
  }

  /** Hands a tool's call what no call has heard yet. */
  brief(run: Run): void {
    if (!run.onRemark || run.output) return;
    for (const message of this.unsaid.splice(0)) run.onRemark({ kind: "notice", message });
  }

  /** A keeper's call is about to write these paths, so they are not the shell's until that call ends. */
  expect(paths: string[], call: AbortSignal): void {
    this.writing.set(call, [...(this.writing.get(call) ?? []), vouchForWrites(this.site, paths)]);
  }

  endExpecting(call: AbortSignal): void {
    const ends = this.writing.get(call) ?? [];
    this.writing.delete(call);
    for (const end of ends) end();
  }

  isKeeperAtWork(): boolean {
    return [...this.posts].some((post) => post.isKeeperAtWork());
  }

  settledFolders(): SettledFolders[] {
    return [...this.posts].flatMap((post) => post.settledFolders() ?? []);
  }

  /** Gives a way to list a toolbox's containers, if it can have any. */
  containersOf({ probes, config }: Plan): (() => Promise<Container[]>) | undefined {
    const list = probes.map((name) => knownProbes(this.outsides)[name]?.containers).find(Boolean);
    return list && (() => list(config.facts, this.site));
  }

  private warn(message: string): void {
    if (this.warned.has(message)) return;
    this.warned.add(message);
    this.log.warn({}, message);
    this.tell(message, []);
  }
}
