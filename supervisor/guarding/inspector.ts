import { isMetadataEntry } from "../../planner/guards.ts";
import type { Plan } from "../../planner/plan.ts";
import { messageOf } from "../../protocol/errors.ts";
import { peek } from "../../registry/links.ts";
import { findCreations, findIntruders, findTouched, type Opening } from "../../workspace/arrivals.ts";
import type { Trailing } from "../../workspace/move-aside.ts";
import { readVouchers } from "../../workspace/vouchers.ts";
import type { Run } from "../run.ts";
import type { Sentry } from "./sentry.ts";
import { usersTrees } from "./users-checkout.ts";

/** A sandbox that makes one path this often within an hour is in a loop, and would flood the person and the disk. */
const MAX_MOVES = 10;
const MOVES_MS = 3_600_000;
const TRAILING_MS = 500;
const MAX_TRAILING = 100;

/** Deals with what appeared while one sandbox was at work. */
export class Inspector {
  /** A path that it keeps making. */
  looping?: string;
  private readonly sentry: Sentry;
  private readonly toolbox: string;
  private readonly runs: ReadonlySet<Run>;
  private readonly moves = new Map<string, number[]>();
  private readonly trailing: Trailing[] = [];
  private timer?: NodeJS.Timeout;

  constructor(sentry: Sentry, toolbox: string, runs: ReadonlySet<Run>) {
    this.sentry = sentry;
    this.toolbox = toolbox;
    this.runs = runs;
  }

  quarantine(opening: Opening): void {
    for (const path of this.unvouched(findIntruders(opening), opening)) {
      try {
        this.say(
          this.sentry.findings.quarantine(path, this.toolbox, (file) => this.trail(file)),
          path,
        );
        const times = [...(this.moves.get(path) ?? []).filter((time) => Date.now() - time < MOVES_MS), Date.now()];
        this.moves.set(path, times);
        if (times.length === MAX_MOVES) this.looping = path;
      } catch (error) {
        // Another server may have been quicker.
        if (!peek(path)) continue;
        this.sentry.log.warn({}, `${path} could not be moved to quarantine: ${messageOf(error)}`);
        this.say(this.sentry.findings.created(path, this.toolbox), path);
      }
    }
  }

  report(opening: Opening, plan: Plan): void {
    const isKeepers = (path: string): boolean => isMetadataEntry(plan.guards, path) && this.sentry.isKeeperAtWork();
    for (const path of this.unvouched(
      findCreations(opening, plan).filter((made) => !isKeepers(made)),
      opening,
    )) {
      this.say(this.sentry.findings.created(path, this.toolbox), path);
    }
    for (const path of this.unvouched(findTouched(opening, plan), opening)) this.touched(path);
    // Another server may have been quicker, and this agent would never learn where its file went.
    for (const { message, path } of this.sentry.findings.fromOthers(opening.sinceMs)) this.say(message, path);
  }

  touched(path: string): void {
    this.say(this.sentry.findings.touched(path, this.toolbox), path);
  }

  /** Completes the copies of files that were moved while open. `isIdle`: nothing can write them any more. */
  catchUp(isIdle: boolean): void {
    for (const file of this.trailing) this.attempt(file);
    if (!isIdle) return;
    for (const file of this.trailing.splice(0)) file.close();
    clearInterval(this.timer);
    this.timer = undefined;
  }

  private trail(file: Trailing): void {
    if (this.trailing.push(file) > MAX_TRAILING) this.trailing.shift()?.close();
    this.timer ??= setInterval(() => this.catchUp(false), TRAILING_MS).unref();
  }

  private attempt(file: Trailing): void {
    try {
      file.catchUp();
    } catch (error) {
      this.sentry.log.warn({}, `A quarantined file's copy is incomplete: ${messageOf(error)}`);
      file.close();
    }
  }

  private unvouched(paths: string[], opening: Opening): string[] {
    if (paths.length === 0) return [];
    const trees = usersTrees(this.sentry, opening);
    const isVouched = readVouchers(this.sentry.site, (file) => trees.some((tree) => tree.wrote(file)));
    return paths.filter((path) => !isVouched(path));
  }

  private say(message: string | undefined, path: string): void {
    if (message) this.sentry.tell(message, this.runs, path);
  }
}
