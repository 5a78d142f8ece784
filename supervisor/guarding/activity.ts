import type { Run } from "../run.ts";
import type { Entrance } from "./entrance.ts";
import { Occupancy } from "./occupancy.ts";

const LEFTOVER_POLL_MS = 50;

/**
 * Whether a sandbox has had a process running. A process can write and exit before its event is read, so the sandbox
 * counts as idle only once it was seen empty and all events up to then have been handled.
 */
export class Activity {
  readonly runs = new Set<Run>();
  busy = false;
  private occupancy?: Occupancy;
  private readonly settle: (isEmpty: boolean) => Promise<unknown>;
  private begun = 0;
  private working = 0;
  private poll?: NodeJS.Timeout;

  /** `settle` handles the events so far. With no entrance, processes that outlive a call cannot be ruled out. */
  constructor(entrance: Entrance | undefined, settle: (isEmpty: boolean) => Promise<unknown>) {
    this.occupancy = entrance && new Occupancy(entrance.pid);
    this.settle = settle;
  }

  /** Whether an agent is waiting on a call that is still at work. */
  get hasCaller(): boolean {
    return this.working > 0 && [...this.runs].some(({ background }) => !background);
  }

  get hasCalls(): boolean {
    return this.working > 0;
  }

  /** What the call did is dealt with before its result is out. */
  async during<Value>(run: Run, work: () => Promise<Value>): Promise<Value> {
    this.runs.add(run);
    this.busy = true;
    this.begun++;
    this.working++;
    try {
      return await work();
    } finally {
      this.working--;
      await this.review(true);
      this.runs.delete(run);
    }
  }

  commands(): string[] {
    return this.occupancy?.commands() ?? [];
  }

  close(): void {
    this.occupancy = undefined;
    clearTimeout(this.poll);
  }

  private async review(hasEnded: boolean): Promise<void> {
    const { begun } = this;
    const isEmpty = this.working === 0 && this.occupancy?.hasWork() === false;
    if (isEmpty || hasEnded) await this.settle(isEmpty).catch(() => {});
    clearTimeout(this.poll);
    if (isEmpty && begun === this.begun) this.busy = false;
    else if (this.occupancy && this.working === 0)
      this.poll = setTimeout(() => this.review(false), LEFTOVER_POLL_MS).unref();
  }
}
