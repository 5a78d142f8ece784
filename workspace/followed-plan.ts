import { basename, dirname, join } from "node:path";
import type { Plan } from "../planner/plan.ts";
import type { Level, SeenFolder, SettledFolders } from "../planner/plan-watch.ts";
import { followLinks, peek } from "../registry/links.ts";
import type { Watch } from "../registry/watch.ts";
import { isInside } from "../system/paths.ts";
import { reportsEveryChange } from "./event-support.ts";
import type { Change, Subscription, Watcher } from "./watcher.ts";

export interface PlanListener {
  /** `isGuard` is false when a folder came or went that a pattern only leads through. */
  onStale(isGuard: boolean): void;
  /** Every event in the folders that the plan rests on. */
  onEvent(path: string, kind: Change["kind"]): void;
}

interface Sources {
  watcher: Watcher;
  settledFolders(): SettledFolders[];
}

/** Tells when a plan is out of date: by file events for paths below the roots, and by checking for the few others. */
export class FollowedPlan {
  readonly plan: Plan;
  /** An event has outdated it. */
  stale = false;
  /** Some changes may come with no event, so everything is checked. */
  isChecking = false;
  private readonly roots: string[];
  private readonly subscription: Subscription;
  private readonly listener: PlanListener;
  private readonly resolved = new Map<string, string>();
  private readonly steps = new Set<string>();
  private readonly named = new Set<string>();
  private readonly contents = new Set<string>();
  private readonly levels = new Map<string, Level[]>();
  private readonly watched = new Map<string, ReturnType<Subscription["add"]>>();
  private readonly settled = new Map<string, SeenFolder>();
  private readonly unfollowed: Watch;

  constructor(plan: Plan, roots: string[], sources: Sources, listener: PlanListener) {
    this.plan = plan;
    this.roots = roots.filter((root) => peek(root)?.isDirectory());
    this.listener = listener;
    this.subscription = sources.watcher.subscribe({
      onChange: ({ path, kind }) => this.hear(path.toString(), kind),
      onOverflow: () => {
        this.isChecking = true;
        this.settled.clear();
        this.outdate(true);
      },
    });
    const { watch } = plan;
    for (const { path, kind } of watch.subjects()) {
      const real = this.resolve(path);
      this.named.add(path).add(real);
      if (kind === "content") this.watchFolder(real, this.contents);
    }
    const earlier = sources.settledFolders();
    for (const { path, levels } of watch.folders()) {
      // A settled folder is known to be no symlink.
      if (this.watched.has(dirname(path)) && earlier.some((folders) => folders.has(path)))
        this.resolved.set(path, path);
      const real = this.resolve(path);
      this.watchFolder(real);
      this.levels.set(real, [...(this.levels.get(real) ?? []), ...levels]);
    }
    this.unfollowed = watch.only((path) => !this.isBelowRoot(this.resolve(path)));
    for (const root of this.roots.filter((root) => this.watched.has(root))) {
      this.unfollowed.identity(root);
      this.isChecking ||= !reportsEveryChange(root);
    }
    // What changed between the planner's look and the start of a watch has no event.
    this.stale = watch.changed((folder) => this.watched.get(this.resolve(folder)) === "opened");
    for (const folder of this.isChecking ? [] : watch.folders()) {
      const outcome = this.watched.get(folder.path);
      const missesNothing = outcome === "shared" || (outcome === "opened" && folder.wasQuiet && !this.stale);
      if (folder.stats && missesNothing) this.settled.set(folder.path, folder);
    }
  }

  /** Events keep it true, so the next plan reads only the folders that have changed. */
  settledFolders(): SettledFolders | undefined {
    return this.settled.size === 0 || this.unfollowed.changed() ? undefined : this.settled;
  }

  changed(): boolean {
    return this.stale || (this.isChecking ? this.plan.watch : this.unfollowed).changed();
  }

  close(): void {
    this.subscription.close();
    this.settled.clear();
  }

  private hear(path: string, kind: Change["kind"]): void {
    this.listener.onEvent(path, kind);
    const [folder, name] = [dirname(path), basename(path)];
    if (kind === "content") {
      if (this.contents.has(path)) this.outdate(true);
      return;
    }
    this.unsettle(path);
    const levels = this.levels.get(folder)?.filter(({ matches }) => matches(name)) ?? [];
    const isGuard = this.named.has(path) || this.contents.has(folder) || levels.some(({ isLast }) => isLast);
    const isStep = this.steps.has(path) || this.watched.has(path);
    if (isGuard || isStep || (levels.length > 0 && peek(path)?.isFile() === false)) this.outdate(isGuard);
  }

  private unsettle(path: string): void {
    this.settled.delete(dirname(path));
    // It moves from `watched` to `steps`, so that a busy folder costs one pass and no more.
    if (!this.watched.delete(path)) return;
    this.steps.add(path);
    for (const folder of this.settled.keys()) if (isInside(folder, path)) this.settled.delete(folder);
  }

  private outdate(isGuard: boolean): void {
    this.stale = true;
    this.listener.onStale(isGuard);
  }

  /** The real path. Each step on the way there is watched from now on, through symlinks too. */
  private resolve(path: string): string {
    let real = path === "/" ? path : this.resolved.get(path);
    if (real !== undefined) return real;
    real = join(this.resolve(dirname(path)), basename(path));
    this.steps.add(real);
    this.watchFolder(dirname(real));
    this.resolved.set(path, real);
    if (!peek(real)?.isSymbolicLink()) return real;
    const target = followLinks(real);
    this.resolved.set(path, target.real);
    for (const step of [...target.links.map((link) => link.path), target.real]) this.resolve(step);
    return target.real;
  }

  private watchFolder(folder: string, among?: Set<string>): void {
    among?.add(folder);
    if (this.watched.has(folder) || !this.isBelowRoot(folder)) return;
    const outcome = this.subscription.add(Buffer.from(folder));
    this.watched.set(folder, outcome);
    if (outcome === "refused") this.isChecking = true;
  }

  private isBelowRoot(path: string): boolean {
    return this.roots.some((root) => isInside(path, root));
  }
}
