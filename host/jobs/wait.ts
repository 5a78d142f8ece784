import { within } from "../../system/deferred.ts";
import type { CallRequest } from "../request.ts";
import type { Job } from "./job.ts";

const LOOK_MS = 50;

/**
 * Waits for a job's end, for up to `ms`. Meanwhile this request hears its output, and is asked what its script asks.
 * Unless the caller chose the time, the wait also ends when the job's terminal seems to wait for keys.
 */
export async function waitFor(job: Job, request: CallRequest, ms: number): Promise<void> {
  const since = Date.now();
  const deadline = since + ms;
  const { wait_ms, input } = request.arguments;
  const terminal = job.inputOpen && wait_ms === undefined ? job.terminal : undefined;
  const isOver = (): boolean => Date.now() >= deadline || terminal?.isIdle(Boolean(input), since) !== false;
  job.listeners.add(request);
  try {
    for (;;) {
      const news = request.approve ? Promise.race([job.done, job.questions.arrived()]) : job.done;
      await within<unknown>(
        news,
        Math.max(0, Math.min(deadline - Date.now(), terminal ? LOOK_MS : ms)),
        request.signal,
      );
      if (job.outcome || request.signal.aborted) return;
      const question = job.questions.first;
      if (!question || !request.approve) {
        if (isOver()) return;
        continue;
      }
      job.questions.settle(
        question,
        await request.approve(question.text, { resume: job.assignId(), grants: question.grants }),
      );
    }
  } finally {
    job.listeners.delete(request);
  }
}
