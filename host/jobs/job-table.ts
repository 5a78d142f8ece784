import { ToolcribError } from "../../protocol/errors.ts";
import type { CallRequest } from "../request.ts";
import { Job } from "./job.ts";

export const MAX_JOBS = 32;
/** Calls in flight, jobs included. */
export const MAX_CALLS = 128;
const MAX_FINISHED = 64;

/** Every call in flight, and the jobs whose results can still be read. */
export class JobTable {
  private readonly active = new Set<Job>();
  private readonly reserved = new Set<Job>();
  private readonly byId = new Map<string, Job>();

  /** `wantsJob` takes a place among the jobs now, so that a full table refuses the call before it has any effect. */
  begin(request: CallRequest, wantsJob: boolean): Job {
    if (this.active.size >= MAX_CALLS) {
      throw new ToolcribError(
        "UNAVAILABLE",
        `${MAX_CALLS} calls are already running, which is the limit. Nothing ran. Wait for one to end, and call again.`,
      );
    }
    if (wantsJob && this.reserved.size >= MAX_JOBS) {
      throw new ToolcribError(
        "UNAVAILABLE",
        `${MAX_JOBS} jobs are already running, which is the limit. Nothing ran. See job_list, and end one with job_stop.`,
      );
    }
    const job = new Job(request);
    this.active.add(job);
    if (wantsJob) this.reserved.add(job);
    job.done.then(() => {
      this.active.delete(job);
      this.reserved.delete(job);
    });
    return job;
  }

  publish(job: Job): string {
    const id = job.assignId();
    this.byId.set(id, job);
    if (!job.outcome) this.reserved.add(job);
    const finished = [...this.byId].filter(([, { outcome }]) => outcome);
    for (const [old] of finished.slice(0, -MAX_FINISHED)) this.byId.delete(old);
    return id;
  }

  /** Another caller's job reads as absent. A service's name stands for its latest job. */
  find(id: string, request: CallRequest): Job {
    const job = this.byId.get(id) ?? this.list(request).findLast((each) => each.request.service?.name === id);
    if (job?.belongsTo(request)) return job;
    throw new ToolcribError(
      "NOT_FOUND",
      `There is no job "${id.slice(0, 100)}". job_list shows your jobs; they end when toolcrib stops.`,
    );
  }

  list(request: CallRequest): Job[] {
    return [...this.byId.values()].filter((job) => job.belongsTo(request));
  }

  services(): Job[] {
    return [...this.active].filter(({ request }) => request.service);
  }

  /** The calls in flight that have one of these signals, newest first. */
  bySignals(signals: AbortSignal[]): Job[] {
    return [...this.active].filter(({ abort }) => signals.includes(abort.signal)).reverse();
  }

  cancelAll(message: string, matches: (job: Job) => boolean = () => true): Promise<unknown> {
    const jobs = [...this.active].filter(matches);
    for (const job of jobs) job.cancel(message);
    return Promise.all(jobs.map((job) => job.done));
  }
}
