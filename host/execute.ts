import { resolve } from "node:path";
import { ToolcribError } from "../protocol/errors.ts";
import type { Fields } from "../protocol/wire.ts";
import { SHELL } from "../registry/registry.ts";
import type { Site } from "../registry/site.ts";
import type { Toolbox } from "../registry/toolbox.ts";
import type { Remark, Run } from "../supervisor/run.ts";
import { ownArguments } from "./arguments.ts";
import type { AuditTrail } from "./audit/trail.ts";
import type { Entry } from "./catalog.ts";
import type { RunningScripts } from "./commands/running-scripts.ts";
import { dispatchCall } from "./companion.ts";
import { maskedBinary } from "./denials.ts";
import { explainFailure } from "./explanations/explain-failure.ts";
import type { Job, Outcome } from "./jobs/job.ts";
import type { AskingCall, Questions } from "./questions.ts";
import type { CallRecord } from "./record.ts";
import type { Router } from "./refusal/owners.ts";
import { composeRefusal } from "./refusal/refusal.ts";
import type { CallRequest } from "./request.ts";
import { requestAccess } from "./requests/access.ts";

/** What it takes to hand a call to its toolbox, and to explain how it ended. */
export interface Executor extends Router {
  site: Site;
  readOnly: boolean;
  audit: AuditTrail;
  questions: Questions;
  scripts: RunningScripts;
}

/** One call on its way through the pipeline. */
export interface Call {
  request: CallRequest;
  record: CallRecord;
  toolbox: Toolbox;
  entry: Entry;
  /** The reasons that a person has accepted. */
  approved: string[];
  /** The preview that the rules or a person went by. */
  previewed?: string;
}

/** Never rejects: a job may outlive everyone who waits for it. */
export async function execute(executor: Executor, call: Call, job: Job, background: boolean): Promise<Outcome> {
  const { request, toolbox, entry, record } = call;
  const given = ownArguments(request.arguments, entry);
  let outcome = await deliver(executor, call, job, given, background);
  if (outcome instanceof ToolcribError && outcome.details.refused) {
    const refusal = await composeRefusal(
      executor,
      outcome.details.refused,
      toolbox.name === SHELL ? request.arguments : undefined,
    ).catch(ToolcribError.from);
    if (refusal instanceof ToolcribError) return refusal;
    const { script } = refusal.error.details;
    if (!script || !executor.shell?.forwards(toolbox.manifest.spec ?? {})) return refusal.error;
    record.script = script;
    job.remark({ kind: "notice", message: refusal.forwarded });
    outcome = await deliver(executor, call, job, executor.shell.withScript(given, script), background);
  }
  for (const denial of denialsOf(executor, call, job, outcome))
    job.remark(requestAccess(executor, toolbox.name, denial).remark);
  return outcome;
}

async function deliver(executor: Executor, call: Call, job: Job, given: Fields, background: boolean): Promise<Outcome> {
  const { request, toolbox, entry, record } = call;
  const asker: AskingCall = {
    signal: job.abort.signal,
    onEvent: (event) => job.hear(event),
    onRemark: (remark) => job.remark(remark),
  };
  let scriptToken: string | undefined;
  try {
    if (toolbox.name === SHELL) scriptToken = await executor.scripts.begin(given, job, record);
    const run: Omit<Run, "answer"> = {
      ...asker,
      tool: entry.ownName,
      arguments: given,
      background,
      approved: call.approved,
      previewed: call.previewed,
      claimed: request.caller.claimed,
      traceparent: record.traceparent,
      tracestate: record.tracestate,
      output: request.command?.output,
      scriptToken,
      onEvent: (event) => {
        job.hear(event);
        if (event.span) record.timed(event.span);
      },
      onOpen: (write) => job.open(write),
    };
    return await dispatchCall(executor, toolbox.name, run, asker);
  } catch (error) {
    return ToolcribError.from(error);
  } finally {
    if (scriptToken) executor.scripts.end(scriptToken);
  }
}

function denialsOf(executor: Executor, { toolbox, request }: Call, job: Job, outcome: Outcome): Remark[] {
  const { site, registry, supervisor } = executor;
  const masked = [...job.masked]
    .filter((binary) => registry.current.owners[binary])
    .map((binary) => maskedBinary({ site, toolbox }, binary, registry.current));
  const plan = supervisor.slot(toolbox.name).lastPlan;
  if (!plan || outcome instanceof ToolcribError) return masked;
  const { exit_code: exitCode } = outcome.data;
  if (!job.streamed && !exitCode) return masked;
  const { cwd: given } = request.arguments;
  const cwd = resolve(site.workspace, typeof given === "string" ? given : ".");
  const script = (toolbox.name === SHELL && executor.shell?.scriptOf(request.arguments, site.workspace)?.script) || "";
  const failure = { site, toolbox, plan, output: job.streamed ? outcome.text : "", script, cwd, exitCode };
  return [...masked, ...explainFailure(failure, executor.readOnly, job.remarks)];
}
