import { ToolcribError } from "../protocol/errors.ts";
import type { ToolResult } from "../protocol/wire.ts";
import type { Run } from "./run.ts";
import type { Slot } from "./slot.ts";

const MARK = "With the shell's access: ";

/**
 * Hands a call to a companion. The shell can shape what comes back, and an accepted reason unlocks whoever gives the
 * same one. So a companion's reasons are marked, and none can pass for its keeper's.
 */
export async function dispatchToCompanion(slot: Pick<Slot, "dispatch">, run: Run): Promise<ToolResult> {
  const approved = run.approved?.flatMap((reason) => (reason.startsWith(MARK) ? [reason.slice(MARK.length)] : []));
  try {
    return await slot.dispatch({ ...run, approved });
  } catch (error) {
    if (!(error instanceof ToolcribError)) throw error;
    const { exit_code, approval, noSandbox } = error.details;
    const marked = approval && { ...approval, reason: MARK + approval.reason };
    throw new ToolcribError(error.code, error.message, { exit_code, approval: marked, noSandbox });
  }
}
