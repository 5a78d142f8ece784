import { within } from "../../system/deferred.ts";
import type { CallRequest } from "../request.ts";
import type { Job } from "./job.ts";

/** Waits for a job's end, for up to `ms`. Meanwhile this request hears its output, and is asked what its script asks. */
export async function waitFor(job: Job, request: CallRequest, ms: number): Promise<void> {
  const deadline = Date.now() + ms;
  job.listeners.add(request);
  try {
    for (;;) {
      const news = request.approve ? Promise.race([job.done, job.questions.arrived()]) : job.done;
      await within<unknown>(news, Math.max(0, deadline - Date.now()), request.signal);
      const question = job.questions.first;
      if (!question || !request.approve || job.outcome || request.signal.aborted) return;
      job.questions.settle(
        question,
        await request.approve(question.text, { resume: job.assignId(), grants: question.grants }),
      );
    }
  } finally {
    job.listeners.delete(request);
  }
}
