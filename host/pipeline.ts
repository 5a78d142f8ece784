import { resolve } from "node:path";
import { z } from "zod";
import { ToolcribError } from "../protocol/errors.ts";
import { flatName, toolboxOf } from "../protocol/names.ts";
import { checkRoots } from "../protocol/roots.ts";
import { type Fields, isFields, type ToolResult } from "../protocol/wire.ts";
import type { Toolbox } from "../registry/toolbox.ts";
import { validate } from "../schemas/validation.ts";
import type { Remark, Run } from "../supervisor/run.ts";
import { within } from "../system/deferred.ts";
import { clip } from "../text/bounded-text.ts";
import { obtainApproval, ruleForRequest, ruleForTool } from "./approvals.ts";
import { capResult } from "./cap-result.ts";
import type { Entry } from "./catalog.ts";
import { maskedBinary, refusedPaths } from "./denials.ts";
import type { HostParts } from "./host.ts";
import type { Job, Outcome } from "./jobs/job.ts";
import { callJobTool, waitMs } from "./jobs/job-tools.ts";
import { errorWithRemarks, reportJob, withRemarks } from "./jobs/report.ts";
import { answerQuestions } from "./questions.ts";
import { CallRecord } from "./record.ts";
import { AnswerPending, type CallRequest } from "./request.ts";
import { composeRefusal } from "./routing.ts";

/** One call on its way through the pipeline. */
interface Call {
  parts: HostParts;
  request: CallRequest;
  record: CallRecord;
  toolbox: Toolbox;
  entry: Entry;
  /** The reasons that a person has accepted. */
  approved: string[];
}

const waiting = z.object({ wait_ms: waitMs.optional(), background: z.boolean().optional() });

/** How long a background call waits to hear that its work began, so that a refusal is not handed out as a job. */
const BACKGROUND_START_MS = 5000;
const MAX_APPROVALS = 5;

/** Route, approve, call, audit. Every call from every gateway goes through here. */
export async function runCall(parts: HostParts, request: CallRequest): Promise<ToolResult> {
  const record = new CallRecord(parts, request);
  try {
    const result = await route(parts, request, record);
    record.answered(result);
    return withRemarks(request.capOutput ? capResult(result, parts.site) : result, hostProblems(parts));
  } catch (thrown) {
    if (thrown instanceof AnswerPending) throw thrown;
    const error = ToolcribError.from(thrown);
    record.answered(error);
    throw errorWithRemarks(new ToolcribError(error.code, clip(error.message), error.details), hostProblems(parts));
  }
}

async function route(parts: HostParts, request: CallRequest, record: CallRecord): Promise<ToolResult> {
  checkRoots(request.roots ?? [], parts.site.workspace);
  if (toolboxOf(request.tool) === "job") return callJobTool(parts.jobs, request);
  const { toolbox, entry } = await parts.catalog.find(request.tool);
  const call: Call = { parts, request, record, toolbox, entry, approved: [] };
  const approval = { site: parts.site, audit: parts.audit, toolbox, request };
  await obtainApproval(approval, ruleForTool(toolbox, entry.name));
  for (;;) {
    try {
      return await attempt(call);
    } catch (error) {
      const asked = error instanceof ToolcribError ? error.details.approval : undefined;
      if (!asked || call.approved.length >= MAX_APPROVALS) throw error;
      await obtainApproval(approval, ruleForRequest(toolbox, asked.key), asked.reason);
      call.approved.push(asked.reason);
    }
  }
}

/** Starts the call and waits for it. One that outlasts its wait goes on as a job. */
async function attempt(call: Call): Promise<ToolResult> {
  const { parts, request, record } = call;
  const given = validate(waiting, request.arguments, `Bad arguments for ${flatName(request.tool)}`);
  const { wait_ms, background = false } = request.noJobs ? {} : given;
  const job = parts.jobs.begin(request, background || wait_ms !== undefined);
  job.inputOpen = background && request.arguments.stdin === undefined;
  job.listeners.add(request);
  execute(call, job, background).then((outcome) => job.finish(outcome));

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
  record.follow(job, parts.jobs.publish(job));
  return reportJob(job);
}

/** Never rejects: a job may outlive everyone who waits for it. */
async function execute(call: Call, job: Job, background: boolean): Promise<Outcome> {
  const { parts, request, toolbox, entry } = call;
  const asker: Pick<Run, "signal" | "onEvent" | "onRemark"> = {
    signal: job.abort.signal,
    onEvent: (event) => job.hear(event),
    onRemark: (remark) => job.remark(remark),
  };
  const outcome = await parts.supervisor
    .slot(toolbox.name)
    .run({
      ...asker,
      tool: entry.ownName,
      arguments: ownArguments(request.arguments, entry),
      background,
      approved: call.approved,
      claimed: request.caller.claimed,
      traceparent: call.record.traceparent,
      onEvent: (event) => {
        job.hear(event);
        if (event.span) call.record.timed(event.span);
      },
      onOpen: (write) => job.open(write),
      answer: answerQuestions(parts, toolbox.name, asker),
    })
    .catch(ToolcribError.from);
  if (outcome instanceof ToolcribError && outcome.details.refused)
    return composeRefusal(parts, outcome.details.refused);
  for (const remark of denialsOf(call, job, outcome)) job.remark(remark);
  return outcome;
}

/** Any tool takes `wait_ms` and `background`. Only one that declares them gets to see them. */
function ownArguments(given: Fields, { input_schema: { properties } }: Entry): Fields {
  const declared = isFields(properties) ? properties : {};
  return Object.fromEntries(
    Object.entries(given).filter(([key]) => Object.hasOwn(declared, key) || !Object.hasOwn(waiting.shape, key)),
  );
}

function denialsOf({ parts, toolbox, request }: Call, job: Job, outcome: Outcome): Remark[] {
  const { site, registry, supervisor } = parts;
  const masked = [...job.masked].flatMap((binary) => {
    const owner = registry.current.owners[binary];
    return owner ? [maskedBinary({ site, toolbox }, binary, owner)] : [];
  });
  const plan = supervisor.slot(toolbox.name).lastPlan;
  if (!plan || outcome instanceof ToolcribError || !job.streamed) return masked;
  const { cwd } = request.arguments;
  return [
    ...masked,
    ...refusedPaths(parts, plan, outcome.text, resolve(site.workspace, typeof cwd === "string" ? cwd : ".")),
  ];
}

function hostProblems({ registry, audit }: HostParts): Remark[] {
  return [registry.problem, audit.problem].flatMap((message) =>
    message ? [{ kind: "notice", message } as const] : [],
  );
}
