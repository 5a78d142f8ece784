import { ToolcribError } from "../protocol/errors.ts";
import { flatName, toolboxOf } from "../protocol/names.ts";
import { OUTDATED } from "../protocol/preview.ts";
import { checkRoots } from "../protocol/roots.ts";
import type { ToolResult } from "../protocol/wire.ts";
import { validate } from "../schemas/validation.ts";
import type { Remark } from "../supervisor/run.ts";
import { within } from "../system/deferred.ts";
import { clip } from "../text/bounded-text.ts";
import { Approver } from "./approving/approver.ts";
import { readArguments, waiting } from "./arguments.ts";
import { capResult } from "./cap-result.ts";
import type { Call } from "./execute.ts";
import type { JobTable } from "./jobs/job-table.ts";
import { callJobTool } from "./jobs/job-tools.ts";
import type { PausedCall, PausedCalls } from "./jobs/paused-calls.ts";
import { errorWithRemarks, reportJob, withRemarks } from "./jobs/report.ts";
import { waitFor } from "./jobs/wait.ts";
import { inBothForms } from "./next-step.ts";
import { CallRecord, type Recorders } from "./record.ts";
import { AnswerPending, type CallRequest } from "./request.ts";
import { executeUndoably, type UndoingExecutor } from "./undo/execute.ts";

export interface Pipeline extends UndoingExecutor, Recorders {
  jobs: JobTable;
  paused: PausedCalls;
}

/** How long a background call waits to hear that its work began, so that a refusal is not handed out as a job. */
const BACKGROUND_START_MS = 5000;
const MAX_APPROVALS = 5;

/** Route, approve, call, audit. Every call from every gateway goes through here. */
export async function handleCall(pipeline: Pipeline, request: CallRequest): Promise<ToolResult> {
  const { resumes, tool } = request;
  const paused = resumes && toolboxOf(tool) !== "job" ? pipeline.paused.resume(resumes, request) : undefined;
  const record = paused?.record ?? new CallRecord(pipeline, request);
  const problems = (): Remark[] => (request.command ? [] : hostProblems(pipeline));
  try {
    const result = await (paused ? collect(pipeline, paused, request) : route(pipeline, request, record));
    record.answered(result);
    // A command's text is its script's input.
    const whole = request.command ? result : inBothForms(result, pipeline.registry.current.toolboxes.keys());
    return withRemarks(request.capOutput ? capResult(whole, pipeline.site) : whole, problems());
  } catch (thrown) {
    if (thrown instanceof AnswerPending) throw thrown;
    const error = ToolcribError.from(thrown);
    record.answered(error);
    throw errorWithRemarks(new ToolcribError(error.code, clip(error.message), error.details), problems());
  }
}

async function route(pipeline: Pipeline, sent: CallRequest, record: CallRecord): Promise<ToolResult> {
  checkRoots(sent.roots ?? [], pipeline.site.workspace);
  if (toolboxOf(sent.tool) === "job") return callJobTool(pipeline.jobs, sent);
  const { toolbox, entry } = await pipeline.catalog.find(sent.tool);
  const request = sent.fromFlags ? sent : { ...sent, arguments: readArguments(sent.arguments, entry) };
  const call: Call = { request, record, toolbox, entry, approved: [] };
  const approver = new Approver(pipeline, call);
  let isJudged = false;
  for (let round = 0; ; round++) {
    try {
      if (!isJudged) await approver.approveCall();
      isJudged = true;
      return await attempt(pipeline, call);
    } catch (error) {
      const asked = error instanceof ToolcribError ? error.details.approval : undefined;
      if (!asked || round >= MAX_APPROVALS) throw error;
      if (asked.key === OUTDATED) isJudged = false;
      else await approver.approveRequest(asked);
    }
  }
}

/** Starts the call and collects its result. */
async function attempt(pipeline: Pipeline, call: Call): Promise<ToolResult> {
  const { request, record } = call;
  const { wait_ms, background = false } = waitingOf(request);
  const job = pipeline.jobs.begin(request, background || wait_ms !== undefined);
  const takesKeys = job.terminal !== undefined && Number.isFinite(wait_ms ?? request.waitMs);
  job.inputOpen = (background || takesKeys) && request.arguments.stdin === undefined;
  job.listeners.add(request);
  record.remarks = job.remarks;
  executeUndoably(pipeline, call, job, background).then((outcome) => job.finish(outcome));
  if (background) await within(Promise.race([job.started.promise, job.done]), BACKGROUND_START_MS, request.signal);
  return collect(pipeline, { job, record }, request);
}

/** Waits for a call that has started. One that outlasts its wait goes on as a job. */
async function collect(
  { jobs, paused }: Pipeline,
  { job, record }: PausedCall,
  request: CallRequest,
): Promise<ToolResult> {
  const { wait_ms, background = false } = waitingOf(job.request);
  await waitFor(job, request, wait_ms ?? (background ? 0 : (request.waitMs ?? Number.POSITIVE_INFINITY))).catch(
    (error) => {
      if (error instanceof AnswerPending) paused.pause({ job, record }, error.endsRequest ? undefined : request.signal);
      else job.cancel("Its question could not be asked.");
      throw error;
    },
  );
  if (request.signal.aborted) {
    const { reason } = request.signal;
    job.abort.abort(
      reason instanceof ToolcribError ? reason : new ToolcribError("CANCELLED", "The call was cancelled."),
    );
    await job.done;
  }
  const { outcome } = job;
  // A command's output belongs to its script, so what the host has to say goes with the script's own result.
  for (const remark of job.remarks) request.command?.onRemark?.(remark);
  const remarks = request.command ? [] : job.remarks;
  if (outcome instanceof ToolcribError) throw errorWithRemarks(outcome, remarks);
  if (outcome && !background) return withRemarks(outcome, remarks);
  record.follow(job, jobs.publish(job));
  return reportJob(job);
}

function waitingOf({ arguments: given, tool, noJobs }: CallRequest): { wait_ms?: number; background?: boolean } {
  const parsed = validate(waiting, given, `Bad arguments for ${flatName(tool)}`);
  return noJobs ? {} : parsed;
}

function hostProblems({ registry, audit }: Pick<Pipeline, "registry" | "audit">): Remark[] {
  return [registry.problem, ...registry.takeNews(), audit.problem].flatMap((message) =>
    message ? [{ kind: "notice", message } as const] : [],
  );
}
