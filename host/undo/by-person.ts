import { randomBytes } from "node:crypto";
import { ToolcribError } from "../../protocol/errors.ts";
import type { Checkpoint } from "../../workspace/checkpoints/checkpoint.ts";
import type { Steps } from "../../workspace/checkpoints/steps.ts";
import type { AuditTrail } from "../audit/trail.ts";
import type { Caller } from "../request.ts";
import { type Covered, noteOf, withCheckpoint } from "./covered.ts";
import { takeBack } from "./take-back.ts";
import type { Undo } from "./undo.ts";

/** Approval rules are for the agent, so a person's undo passes them by. It is audited all the same. */
export async function undoByPerson(
  { undo, audit }: { undo: Undo; audit: AuditTrail },
  chosen: Checkpoint,
  { caller, paths, force = false }: { caller: Caller; paths?: string[]; force?: boolean },
): Promise<Covered<Steps>> {
  const recorder = await undo.ready();
  const label = { call_id: randomBytes(5).toString("hex"), tool: "toolcrib undo", summary: chosen.id };
  const { value, ...covered } = await withCheckpoint(undo, { label, isJob: () => false }, () =>
    takeBack(recorder, chosen, force).catch(ToolcribError.from),
  );
  audit.write({
    ...{ event: "call", caller, toolbox: "bash", tool: "bash_undo", call_id: label.call_id },
    arguments: { id: chosen.id, paths, force },
    outcome: value instanceof ToolcribError ? value.code : "ok",
    checkpoint: covered.checkpoint && noteOf(covered.checkpoint),
  });
  if (value instanceof ToolcribError) throw value;
  return { ...covered, value };
}
