import { randomBytes } from "node:crypto";
import { ToolcribError } from "../protocol/errors.ts";
import { flatName, toolboxOf } from "../protocol/names.ts";
import type { Remark } from "../supervisor/run.ts";
import type { Log } from "../system/log.ts";
import { newOwnerName } from "../workspace/checkpoints/owner.ts";
import type { NewEntry } from "./audit/entry.ts";
import type { AuditTrail } from "./audit/trail.ts";
import type { Job, Outcome } from "./jobs/job.ts";
import type { CallRequest } from "./request.ts";
import type { Telemetry } from "./telemetry/trace.ts";
import { beginTrace, continueTrace, formatTraceparent, type Interval, type TraceIds } from "./telemetry/trace.ts";

/** Where calls are recorded. */
export interface Recorders {
  audit: AuditTrail;
  telemetry?: Telemetry;
  log: Log;
}

const MAX_TOOLBOX_SPANS = 10;
/** Sets this server's calls apart from those of others in the same trail. */
const RUN = randomBytes(5).toString("hex");
let serial = 0;

/** Writes one call to the audit trail and to telemetry exactly once, whether it ends with its answer or later as a job. */
export class CallRecord {
  readonly id = `${RUN}-${(++serial).toString(36)}`;
  remarks: Remark[] = [];
  /** What ran in the place of a forwarded script. */
  script?: string;
  checkpoint?: NewEntry["checkpoint"];
  readonly traceparent?: string;
  readonly tracestate?: string;
  readonly trace?: TraceIds;
  private readonly recorders: Recorders;
  private readonly request: CallRequest;
  private readonly startedAt = performance.now();
  private readonly startMs = Date.now();
  private readonly handled: Interval[] = [];
  private jobId?: string;
  private hasEnded = false;

  constructor(recorders: Recorders, request: CallRequest) {
    this.recorders = recorders;
    this.request = request;
    const { traceparent, tracestate, command } = request;
    if (recorders.telemetry)
      this.trace = command?.trace ? continueTrace(command.trace) : beginTrace(traceparent, tracestate);
    this.traceparent = this.trace ? formatTraceparent(this.trace) : traceparent;
    this.tracestate = this.trace ? this.trace.parent?.state : traceparent && tracestate;
  }

  /** The toolbox's own timing of one attempt. It is not trusted, so it is held to the call's own span. */
  timed({ startMs, endMs }: Interval): void {
    const clamp = (time: number): number => Math.min(Math.max(time || 0, this.startMs), Date.now());
    if (this.handled.length < MAX_TOOLBOX_SPANS) this.handled.push({ startMs: clamp(startMs), endMs: clamp(endMs) });
  }

  answered(outcome: Outcome): void {
    if (!this.jobId) this.ended(outcome);
  }

  follow(job: Job, id: string): void {
    this.jobId = id;
    this.write({ event: "job", outcome: "running", server: newOwnerName() });
    job.done.then((outcome) => this.ended(outcome));
  }

  private ended(outcome: Outcome): void {
    if (this.hasEnded) return;
    this.hasEnded = true;
    const denials = this.remarks.filter(({ kind }) => kind !== "notice");
    const common = {
      duration_ms: Math.round((performance.now() - this.startedAt) * 10) / 10,
      denials: denials.length > 0 ? denials : undefined,
      checkpoint: this.checkpoint,
    };
    if (outcome instanceof ToolcribError) {
      const { code, message, details } = outcome;
      this.write({
        event: code === "CANONICAL_ROUTED" ? "refusal" : "call",
        outcome: code,
        ...common,
        message,
        suggestions: details.suggestions,
        script: details.script ?? this.script,
      });
    } else {
      const { exit_code } = outcome.data;
      this.write({
        event: "call",
        outcome: "ok",
        ...common,
        script: this.script,
        exit_code: typeof exit_code === "number" ? exit_code : undefined,
      });
    }
  }

  private write(entry: NewEntry): void {
    const { caller, tool: name, arguments: given, command } = this.request;
    const via = command && (command.output.forMask ? "mask" : "script");
    const [toolbox, tool] = [toolboxOf(name).slice(0, 100), flatName(name)];
    const { event, ...rest } = entry;
    const ids = { call_id: this.id, parent_id: command?.parent, job_id: this.jobId, trace_id: this.trace?.traceId };
    this.recorders.audit.write({ event, caller, toolbox, tool, arguments: given, ...rest, via, ...ids });
    if (this.trace && event !== "job") {
      this.recorders.telemetry?.record({
        ...this.trace,
        startMs: this.startMs,
        endMs: Date.now(),
        tool: tool.slice(0, 200),
        toolbox,
        gateway: caller.gateway,
        outcome: entry.outcome,
        exitCode: entry.exit_code,
        handled: this.handled,
      });
    }
    this.recorders.log.debug({ toolbox, tool, outcome: entry.outcome, duration_ms: entry.duration_ms }, event);
  }
}
