import { resolve } from "node:path";
import { z } from "zod";
import type { Outside } from "../planner/outside.ts";
import { ToolcribError } from "../protocol/errors.ts";
import { type Fields, isFields } from "../protocol/wire.ts";
import type { Site } from "../registry/site.ts";
import type { Toolbox } from "../registry/toolbox.ts";
import type { Remark, Run } from "../supervisor/run.ts";
import type { Entry } from "./catalog.ts";
import { maskedBinary, refusedPaths } from "./denials.ts";
import type { Job, Outcome } from "./jobs/job.ts";
import { waitMs } from "./jobs/job-tools.ts";
import type { Questions } from "./questions.ts";
import type { CallRecord } from "./record.ts";
import type { CallRequest } from "./request.ts";
import type { Router } from "./routing.ts";
import { composeRefusal } from "./routing.ts";

/** What it takes to hand a call to its toolbox, and to explain how it ended. */
export interface Executor extends Router {
  site: Site;
  readOnly: boolean;
  questions: Questions;
  outsides: Outside[];
}

/** One call on its way through the pipeline. */
export interface Call {
  request: CallRequest;
  record: CallRecord;
  toolbox: Toolbox;
  entry: Entry;
  /** The reasons that a person has accepted. */
  approved: string[];
}

export const waiting = z.object({ wait_ms: waitMs.optional(), background: z.boolean().optional() });

/** Never rejects: a job may outlive everyone who waits for it. */
export async function execute(executor: Executor, call: Call, job: Job, background: boolean): Promise<Outcome> {
  const { request, entry } = call;
  const asker: Pick<Run, "signal" | "onEvent" | "onRemark"> = {
    signal: job.abort.signal,
    onEvent: (event) => job.hear(event),
    onRemark: (remark) => job.remark(remark),
  };
  const outcome = await findSlot(executor, call)
    .then((slot) =>
      executor.supervisor.slot(slot).dispatch({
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
        answer: executor.questions(slot, asker),
      }),
    )
    .catch(ToolcribError.from);
  if (outcome instanceof ToolcribError && outcome.details.refused)
    return composeRefusal(executor, outcome.details.refused);
  for (const remark of denialsOf(executor, call, job, outcome)) job.remark(remark);
  return outcome;
}

async function findSlot({ outsides, site, supervisor }: Executor, { toolbox, entry, request }: Call): Promise<string> {
  const placed = {
    toolbox: toolbox.name,
    tool: entry.name,
    arguments: request.arguments,
    readOnly: entry.tags.includes("read-only"),
    planOf: (name: string) => supervisor.slot(name).plan(),
  };
  for (const { place } of outsides) {
    const slot = await place?.(placed, site);
    if (slot) return slot;
  }
  return toolbox.name;
}

/** Any tool takes `wait_ms` and `background`. Only one that declares them gets to see them. */
function ownArguments(given: Fields, { input_schema: { properties } }: Entry): Fields {
  const declared = isFields(properties) ? properties : {};
  return Object.fromEntries(
    Object.entries(given).filter(([key]) => Object.hasOwn(declared, key) || !Object.hasOwn(waiting.shape, key)),
  );
}

function denialsOf(executor: Executor, { toolbox, request }: Call, job: Job, outcome: Outcome): Remark[] {
  const { site, registry, supervisor } = executor;
  const masked = [...job.masked]
    .filter((binary) => registry.current.owners[binary])
    .map((binary) => maskedBinary({ site, toolbox }, binary, registry.current));
  const plan = supervisor.slot(toolbox.name).lastPlan;
  if (!plan || outcome instanceof ToolcribError || !job.streamed) return masked;
  const { cwd } = request.arguments;
  return [
    ...masked,
    ...refusedPaths(executor, plan, outcome.text, resolve(site.workspace, typeof cwd === "string" ? cwd : ".")),
  ];
}
