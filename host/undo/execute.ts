import { ToolcribError } from "../../protocol/errors.ts";
import { flatName } from "../../protocol/names.ts";
import { SHELL } from "../../registry/registry.ts";
import { UNDO_TOOL, undoInput } from "../../schemas/undo-tool.ts";
import { validate } from "../../schemas/validation.ts";
import type { CallLabel } from "../../workspace/checkpoints/checkpoint.ts";
import { ownArguments } from "../arguments.ts";
import { redact } from "../audit/redact.ts";
import { type Call, type Executor, execute } from "../execute.ts";
import type { Job, Outcome } from "../jobs/job.ts";
import { answerUndo } from "./answer.ts";
import { type Covered, noteOf, withCheckpoint } from "./covered.ts";
import type { Undo } from "./undo.ts";

export interface UndoingExecutor extends Executor {
  undo: Undo;
  secrets: Set<string>;
}

const MAX_SUMMARY = 160;

/** Like `execute`, and leaves a checkpoint of what changed meanwhile. A command in a script is part of its script's. */
export async function executeUndoably(
  executor: UndoingExecutor,
  call: Call,
  job: Job,
  background: boolean,
): Promise<Outcome> {
  const { value, checkpoint, loss, gap, failure } = await cover(executor, call, job, background);
  call.record.checkpoint = checkpoint && noteOf(checkpoint);
  const hasRun =
    !(value instanceof ToolcribError) || job.streamed || value.code === "TIMEOUT" || value.code === "CANCELLED";
  for (const message of [loss, gap, hasRun && failure]) if (message) job.remark({ kind: "notice", message });
  return value;
}

async function cover(executor: UndoingExecutor, call: Call, job: Job, background: boolean): Promise<Covered<Outcome>> {
  const { undo, supervisor } = executor;
  const { request, toolbox, entry } = call;
  const work = (): Promise<Outcome> => execute(executor, call, job, background);
  if (entry.name === UNDO_TOOL)
    return callUndo(executor, call).catch((error) => ({ value: ToolcribError.from(error) }));
  // Another toolbox's word that a tool only reads is not enough.
  const onlyReads = entry.tags.includes("read-only") && toolbox.layers[0]?.origin === "built-in";
  if (request.command || onlyReads) return { value: await work() };
  // The sandbox starts while the call waits for the scan. If it cannot, the call itself says why.
  if (toolbox.name === SHELL && undo.current()?.isScanned === false)
    supervisor
      .slot(SHELL)
      .acquire()
      .catch(() => {});
  return withCheckpoint(
    undo,
    { label: labelOf(executor, call), isJob: () => background || job.id !== undefined },
    work,
  );
}

async function callUndo(executor: UndoingExecutor, call: Call): Promise<Covered<Outcome>> {
  const { request, entry } = call;
  if (request.command) throw new ToolcribError("DENIED", "bash_undo is not a command. Call it as a tool.");
  const input = validate(undoInput, ownArguments(request.arguments, entry), "Bad arguments for bash_undo");
  return answerUndo(executor.undo, input, labelOf(executor, call));
}

function labelOf({ secrets }: UndoingExecutor, { request, entry, record }: Call): CallLabel {
  const { command } = request.arguments;
  // Cut with a margin first, so that a secret at the edge is still whole when it is looked for.
  const shown = redact(typeof command === "string" ? command.slice(0, 20 * MAX_SUMMARY) : request.arguments, [
    ...secrets,
  ]);
  return {
    call_id: record.id,
    tool: flatName(entry.name),
    summary: JSON.stringify(shown).slice(0, MAX_SUMMARY).toWellFormed(),
  };
}
