import { isMetadataEntry } from "../../planner/guards.ts";
import type { Plan } from "../../planner/plan.ts";
import { messageOf } from "../../protocol/errors.ts";
import { peek } from "../../registry/links.ts";
import { findCreations, findIntruders, findTouched, type Opening } from "../../workspace/arrivals.ts";
import type { Trailing } from "../../workspace/move-aside.ts";
import { readVouchers } from "../../workspace/vouchers.ts";
import type { Run } from "../run.ts";
import type { Sentry } from "./sentry.ts";

/** A sandbox that makes one path this often is in a loop, and would flood the person and the disk. */
const MAX_MOVES = 10;
const TRAILING_MS = 500;
const MAX_TRAILING = 100;

/** Deals with what appeared while one sandbox was at work. */
export class Inspector {
  /** A path that it keeps making. */
  looping?: string;
  private readonly sentry: Sentry;
  private readonly toolbox: string;
  private readonly runs: ReadonlySet<Run>;
  private readonly moves = new Map<string, number>();
  private readonly trailing: Trailing[] = [];
  private timer?: NodeJS.Timeout;

  constructor(sentry: Sentry, toolbox: string, runs: ReadonlySet<Run>) {
    this.sentry = sentry;
    this.toolbox = toolbox;
    this.runs = runs;
  }

  quarantine(opening: Opening): void {
    for (const path of this.unvouched(findIntruders(opening))) {
      try {
        this.say(
          this.sentry.findings.quarantine(path, this.toolbox, (file) => this.trail(file)),
          path,
        );
        this.moves.set(path, (this.moves.get(path) ?? 0) + 1);
        if (this.moves.get(path) === MAX_MOVES) this.looping = path;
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
    for (const path of this.unvouched(findCreations(opening, plan).filter((made) => !isKeepers(made)))) {
      this.say(this.sentry.findings.created(path, this.toolbox), path);
    }
    for (const path of this.unvouched(findTouched(opening, plan))) this.touched(path);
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

  private unvouched(paths: string[]): string[] {
    const isVouched = paths.length > 0 ? readVouchers(this.sentry.site) : undefined;
    return paths.filter((path) => !isVouched?.(path));
  }

  private say(message: string | undefined, path: string): void {
    if (message) this.sentry.tell(message, this.runs, path);
  }
}
