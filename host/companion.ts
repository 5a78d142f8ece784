import { companionOf } from "../planner/companion.ts";
import { ToolcribError } from "../protocol/errors.ts";
import { HANDED_OVER } from "../protocol/questions.ts";
import type { Fields, ToolResult } from "../protocol/wire.ts";
import { dispatchToCompanion } from "../supervisor/companion.ts";
import type { Run } from "../supervisor/run.ts";
import type { Supervisor } from "../supervisor/supervisor.ts";
import type { AskingCall, Questions } from "./questions.ts";

/** Hands a call to its toolbox. A keeper may hand it back, and its companion then runs the call from the start. */
export async function dispatchCall(
  { supervisor, questions }: { supervisor: Supervisor; questions: Questions },
  toolbox: string,
  run: Omit<Run, "answer">,
  asker: AskingCall,
): Promise<ToolResult> {
  const handed: { note?: Fields } = {};
  const answer = questions(toolbox, { ...asker, onHandOver: (note) => Object.assign(handed, { note }) });
  try {
    return await supervisor.slot(toolbox).dispatch({ ...run, answer });
  } catch (error) {
    if (!handed.note || !(error instanceof ToolcribError)) throw error;
  }
  const companion = companionOf(toolbox);
  return dispatchToCompanion(supervisor.slot(companion), {
    ...run,
    arguments: { ...run.arguments, [HANDED_OVER]: handed.note },
    answer: questions(companion, asker),
  });
}
