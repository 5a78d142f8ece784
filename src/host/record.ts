import { ToolcribError } from "../protocol/errors.ts";
import { flatName, toolboxOf } from "../protocol/names.ts";
import type { NewEntry } from "./audit/entry.ts";
import type { HostParts } from "./host.ts";
import type { Job, Outcome } from "./jobs/job.ts";
import type { CallRequest } from "./request.ts";
import type { Remark } from "./supervision/run.ts";

/** Writes one call to the audit trail exactly once, whether it ends with its answer or later as a job. */
export class CallRecord {
  remarks: Remark[] = [];
  readonly traceparent?: string;
  private readonly parts: HostParts;
  private readonly request: CallRequest;
  private readonly startedAt = performance.now();
  private jobId?: string;

  constructor(parts: HostParts, request: CallRequest) {
    this.parts = parts;
    this.request = request;
    this.traceparent = request.traceparent;
  }

  answered(outcome: Outcome): void {
    if (!this.jobId) this.ended(outcome);
  }

  follow(job: Job, id: string): void {
    this.jobId = id;
    this.write({ event: "job", outcome: "running" });
    job.done.then((outcome) => this.ended(outcome));
  }

  private ended(outcome: Outcome): void {
    const denials = this.remarks.filter(({ kind }) => kind !== "notice");
    const common = {
      duration_ms: Math.round((performance.now() - this.startedAt) * 10) / 10,
      denials: denials.length > 0 ? denials : undefined,
    };
    if (outcome instanceof ToolcribError) {
      const { code, message, details } = outcome;
      this.write({
        event: code === "CANONICAL_ROUTED" ? "refusal" : "call",
        outcome: code,
        ...common,
        message,
        suggestions: details.suggestions,
      });
    } else {
      const { exit_code } = outcome.data;
      this.write({
        event: "call",
        outcome: "ok",
        ...common,
        exit_code: typeof exit_code === "number" ? exit_code : undefined,
      });
    }
  }

  private write(entry: NewEntry): void {
    const { caller, tool: name, arguments: given } = this.request;
    const [toolbox, tool] = [toolboxOf(name).slice(0, 100), flatName(name)];
    const { event, ...rest } = entry;
    this.parts.audit.write({ event, caller, toolbox, tool, arguments: given, ...rest, job_id: this.jobId });
    this.parts.log.debug({ toolbox, tool, outcome: entry.outcome, duration_ms: entry.duration_ms }, event);
  }
}
