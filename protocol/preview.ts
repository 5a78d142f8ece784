import { ToolcribError } from "./errors.ts";

/** What a call would do, found out before anything is done. */
export interface Preview {
  /** For the person who is asked. It must hold all that they would want to know. */
  text: string;
  /** For approval rules: one entry for each thing that the call does, such as each ref of a push. */
  facts?: Record<string, string | number | boolean | undefined>[];
}

/** In the place of an approval's key: the host is to judge the call anew. */
export const OUTDATED = "(outdated)";

/** For a tool that finds, before any side effect, that its preview no longer holds. */
export function outdatedPreview(): ToolcribError {
  const reason = "What this call would do changed while it waited, so nothing ran. Call again.";
  return new ToolcribError("APPROVAL_REQUIRED", reason, { approval: { key: OUTDATED, reason } });
}
