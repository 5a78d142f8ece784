import { ToolcribError } from "../../protocol/errors.ts";
import { flatName } from "../../protocol/names.ts";
import type { CallRecord } from "../record.ts";
import type { CallRequest } from "../request.ts";
import type { Job } from "./job.ts";

export interface PausedCall {
  job: Job;
  record: CallRecord;
}

/** How long the result of a script that ended meanwhile is kept for the answer to come. */
const KEPT_MS = 10 * 60_000;

/** Calls whose script goes on while the client takes a question to a person. The answer comes as the same call again. */
export class PausedCalls {
  private readonly calls = new Map<string, PausedCall>();

  pause(call: PausedCall, signal?: AbortSignal): void {
    const { job, record } = call;
    const id = job.assignId();
    const isPaused = (): boolean => this.calls.get(id) === call;
    this.calls.set(id, call);
    signal?.addEventListener("abort", () => isPaused() && job.cancel("The call was cancelled."), { once: true });
    job.done.then((outcome) => {
      if (!isPaused()) return;
      record.answered(outcome);
      setTimeout(() => this.calls.delete(id), KEPT_MS).unref();
    });
  }

  /** Never starts the script a second time. */
  resume(id: string, request: CallRequest): PausedCall {
    const call = this.calls.get(id);
    if (!call?.job.belongsTo(request) || flatName(call.job.request.tool) !== flatName(request.tool)) {
      throw new ToolcribError(
        "NOT_FOUND",
        "This answer is for a script that is no longer known, and that may have partly run. Check what it did before you send it again.",
      );
    }
    this.calls.delete(id);
    return call;
  }
}
