import { ToolcribError } from "../protocol/errors.ts";
import { flatName, toolboxOf } from "../protocol/names.ts";
import { checkRoots } from "../protocol/roots.ts";
import type { ToolResult } from "../protocol/wire.ts";
import { validate } from "../schemas/validation.ts";
import type { Remark } from "../supervisor/run.ts";
import { within } from "../system/deferred.ts";
import { clip } from "../text/bounded-text.ts";
import { obtainApproval, ruleForRequest, ruleForTool } from "./approvals.ts";
import { capResult } from "./cap-result.ts";
import { type Call, type Executor, execute, waiting } from "./execute.ts";
import type { JobTable } from "./jobs/job-table.ts";
import { callJobTool } from "./jobs/job-tools.ts";
import { errorWithRemarks, reportJob, withRemarks } from "./jobs/report.ts";
import { CallRecord, type Recorders } from "./record.ts";
import { AnswerPending, type CallRequest } from "./request.ts";

export interface Pipeline extends Executor, Recorders {
  jobs: JobTable;
}

/** How long a background call waits to hear that its work began, so that a refusal is not handed out as a job. */
const BACKGROUND_START_MS = 5000;
const MAX_APPROVALS = 5;

/** Route, approve, call, audit. Every call from every gateway goes through here. */
export async function handleCall(pipeline: Pipeline, request: CallRequest): Promise<ToolResult> {
  const record = new CallRecord(pipeline, request);
  try {
    const result = await route(pipeline, request, record);
    record.answered(result);
    return withRemarks(request.capOutput ? capResult(result, pipeline.site) : result, hostProblems(pipeline));
  } catch (thrown) {
    if (thrown instanceof AnswerPending) throw thrown;
    const error = ToolcribError.from(thrown);
    record.answered(error);
    throw errorWithRemarks(new ToolcribError(error.code, clip(error.message), error.details), hostProblems(pipeline));
  }
}

async function route(pipeline: Pipeline, request: CallRequest, record: CallRecord): Promise<ToolResult> {
  checkRoots(request.roots ?? [], pipeline.site.workspace);
  if (toolboxOf(request.tool) === "job") return callJobTool(pipeline.jobs, request);
  const { toolbox, entry } = await pipeline.catalog.find(request.tool);
  const call: Call = { request, record, toolbox, entry, approved: [] };
  const approval = { site: pipeline.site, audit: pipeline.audit, toolbox, request };
  await obtainApproval(approval, ruleForTool(toolbox, entry.name));
  for (;;) {
    try {
      return await attempt(pipeline, call);
    } catch (error) {
      const asked = error instanceof ToolcribError ? error.details.approval : undefined;
      if (!asked || call.approved.length >= MAX_APPROVALS) throw error;
      await obtainApproval(approval, ruleForRequest(toolbox, asked.key), asked.reason);
      call.approved.push(asked.reason);
    }
  }
}

/** Starts the call and waits for it. One that outlasts its wait goes on as a job. */
async function attempt(pipeline: Pipeline, call: Call): Promise<ToolResult> {
  const { request, record } = call;
  const given = validate(waiting, request.arguments, `Bad arguments for ${flatName(request.tool)}`);
  const { wait_ms, background = false } = request.noJobs ? {} : given;
  const job = pipeline.jobs.begin(request, background || wait_ms !== undefined);
  job.inputOpen = background && request.arguments.stdin === undefined;
  job.listeners.add(request);
  execute(pipeline, call, job, background).then((outcome) => job.finish(outcome));

  if (background) await within(Promise.race([job.started.promise, job.done]), BACKGROUND_START_MS, request.signal);
  await within(job.done, wait_ms ?? (background ? 0 : (request.waitMs ?? Number.POSITIVE_INFINITY)), request.signal);
  job.listeners.delete(request);
  if (request.signal.aborted) {
    const { reason } = request.signal;
    job.abort.abort(
      reason instanceof ToolcribError ? reason : new ToolcribError("CANCELLED", "The call was cancelled."),
    );
    await job.done;
  }
  const { outcome } = job;
  record.remarks = job.remarks;
  if (outcome instanceof ToolcribError) throw errorWithRemarks(outcome, job.remarks);
  if (outcome && !background) return withRemarks(outcome, job.remarks);
  record.follow(job, pipeline.jobs.publish(job));
  return reportJob(job);
}

function hostProblems({ registry, audit }: Pick<Pipeline, "registry" | "audit">): Remark[] {
  return [registry.problem, audit.problem].flatMap((message) =>
    message ? [{ kind: "notice", message } as const] : [],
  );
}
