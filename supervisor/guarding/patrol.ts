import type { Plan } from "../../planner/plan.ts";
import type { SettledFolders } from "../../planner/plan-watch.ts";
import { messageOf } from "../../protocol/errors.ts";
import type { Registry } from "../../registry/registry.ts";
import { workspaceStateFolder } from "../../registry/site.ts";
import { FollowedPlan } from "../../workspace/followed-plan.ts";
import type { Post, Sentry } from "./sentry.ts";
import type { Ward } from "./ward.ts";

export interface PatrolOptions {
  sentry: Sentry;
  registry(): Registry;
  plan(registry: Registry): Promise<Plan>;
  onPlan(plan: Plan): void;
}

/** When planning takes longer than this, a sandbox that is at work waits for it. */
const SLOW_PLAN_MS = 50;
const RECHECK_MS = 20;
const CHECK_MS = 50;
/** Work that nothing urgent asked for is followed by this many times as much rest. */
const REST = 5;

/** Keeps one toolbox's plan current, and its sandboxes' guards up to that plan, whenever an event asks for it. */
export class Patrol implements Post {
  readonly wards = new Set<Ward>();
  private readonly options: PatrolOptions;
  private planned?: { followed: FollowedPlan; registry: Registry };
  private queue: Promise<unknown> = Promise.resolve();
  private timer?: { handle: NodeJS.Timeout; dueMs: number };
  private isUrgent = false;
  private guardEvents = 0;
  private planMs = 0;
  private restUntil = 0;
  private closed = false;

  constructor(options: PatrolOptions) {
    this.options = options;
    options.sentry.posts.add(this);
  }

  get lastPlan(): Plan | undefined {
    return this.planned?.followed.plan;
  }

  /** The last plan, unless it is out of date as far as the events so far tell. */
  freshPlan(): Plan | undefined {
    const { planned } = this;
    return planned?.registry === this.options.registry() && !planned.followed.changed() ? this.lastPlan : undefined;
  }

  distrust(): void {
    this.guardEvents++;
    if (this.planned) this.planned.followed.stale = true;
  }

  async plan(): Promise<Plan> {
    return this.freshPlan() ?? this.replan();
  }

  /** Resolves to the plan that the guards now match. Unless `now` is set, a path that is being made gets a moment. */
  round(now: boolean): Promise<Plan> {
    return this.inTurn(() => this.visit(now));
  }

  catchUp(now = true): Promise<unknown> | undefined {
    const { planned } = this;
    if (!planned || this.wards.size === 0 || planned.followed.plan.isKeeper) return undefined;
    const { followed } = planned;
    const isStale = followed.isChecking ? followed.changed() : followed.stale;
    return isStale || [...this.wards].some((ward) => ward.adopted !== followed.plan) ? this.round(now) : undefined;
  }

  isKeeperAtWork(): boolean {
    return [...this.wards].some(({ plan, runs }) => plan.isKeeper && runs.size > 0);
  }

  settledFolders(): SettledFolders | undefined {
    return this.planned?.followed.settledFolders();
  }

  admit(ward: Ward): void {
    this.wards.add(ward);
    if (this.planned?.followed.isChecking) this.wake(CHECK_MS);
  }

  /** For a sandbox that has ended: it may have made something with its last breath. */
  dismiss(ward: Ward): Promise<void> {
    return this.inTurn(async () => {
      await this.options.sentry.watcher.settle();
      await ward.hold(false);
      const plan = ward.wasActive ? await this.plan().catch(() => undefined) : undefined;
      if (plan) await ward.adopt(plan, true);
    }).finally(() => {
      this.wards.delete(ward);
      ward.close();
    });
  }

  /** Resolves when the rounds that have been asked for are over. */
  async finished(): Promise<void> {
    await this.queue;
  }

  close(): void {
    this.closed = true;
    clearTimeout(this.timer?.handle);
    this.planned?.followed.close();
    this.planned = undefined;
    this.options.sentry.posts.delete(this);
  }

  private inTurn<Value>(work: () => Promise<Value>): Promise<Value> {
    const result = this.queue.then(work);
    this.queue = result.catch(() => {});
    return result;
  }

  private async visit(now: boolean): Promise<Plan> {
    const [fresh, wards] = [this.freshPlan(), [...this.wards]];
    if (fresh && wards.every(({ adopted }) => adopted === fresh)) return fresh;
    const mustWait = !fresh && this.isUrgent && this.planMs > SLOW_PLAN_MS;
    this.isUrgent = false;
    try {
      await Promise.all(wards.map((ward) => ward.hold(mustWait)));
      const plan = await this.plan().catch(async (error: unknown) => {
        await Promise.all(wards.map((ward) => ward.abandon(messageOf(error))));
        throw error;
      });
      await Promise.all(wards.map((ward) => ward.adopt(plan, now)));
      if (wards.some(({ adopted }) => adopted !== plan)) this.wake(RECHECK_MS);
      return plan;
    } finally {
      for (const ward of wards) ward.resume();
    }
  }

  private async replan(): Promise<Plan> {
    const { sentry, onPlan } = this.options;
    const [registry, start, heard] = [this.options.registry(), performance.now(), this.guardEvents];
    const plan = await this.options.plan(registry);
    onPlan(plan);
    if (this.closed) return plan;
    const writable = plan.rules.filter(({ access, folder, pinned }) => access === "write" && folder && !pinned);
    const roots = [sentry.site.workspace, workspaceStateFolder(sentry.site), ...writable.map(({ path }) => path)];
    const followed = new FollowedPlan(plan, [...new Set(roots)], sentry, {
      onStale: (isGuard) => {
        this.isUrgent ||= isGuard;
        if (isGuard) this.guardEvents++;
        this.wake(isGuard ? 0 : this.restUntil - Date.now());
      },
      onEvent: (path, kind) => {
        for (const ward of this.wards) ward.hear(path, kind);
      },
    });
    // A path that went and came back while the planner looked has its old stats, so only its events tell.
    followed.stale ||= this.guardEvents !== heard;
    // Only now, so that the folders which both need stay watched.
    this.planned?.followed.close();
    this.planned = { followed, registry };
    this.planMs = performance.now() - start;
    this.restUntil = Date.now() + (this.planMs > SLOW_PLAN_MS ? this.planMs * REST : 0);
    this.wake(0);
    return plan;
  }

  private wake(delayMs: number): void {
    const dueMs = Date.now() + Math.max(0, delayMs);
    if (this.closed || this.wards.size === 0 || (this.timer && this.timer.dueMs <= dueMs)) return;
    clearTimeout(this.timer?.handle);
    this.timer = { dueMs, handle: setTimeout(() => this.look(), Math.max(0, delayMs)).unref() };
  }

  private look(): void {
    this.timer = undefined;
    const start = performance.now();
    const isChecking = this.planned?.followed.isChecking;
    const isIdle = ![...this.wards].some((ward) => ward.mayBeActive);
    // With no events, an idle sandbox is checked by its next call.
    const round = isChecking && isIdle ? undefined : this.catchUp(false);
    round?.catch((error: unknown) => this.options.sentry.log.warn({}, messageOf(error)));
    if (isChecking) this.wake(Math.max(CHECK_MS, (performance.now() - start) * REST));
  }
}
