import { isUtf8 } from "node:buffer";
import { diffLines } from "../../text/diff-lines.ts";
import { type Change, hasSameContent, type State } from "../../workspace/checkpoints/state.ts";
import type { Ground } from "../../workspace/checkpoints/steps.ts";
import { showPath } from "./wording.ts";

/** One changed path, for a person to read. */
export interface FileDiff {
  /** A folder's ends with a slash. */
  path: string;
  change: "added" | "changed" | "removed";
  /** A link's target or a new mode. */
  detail?: string;
  /** Those that start with `+`, `-` or `@@` are the diff. Any other says what is left out. */
  lines: string[];
}

const MAX_DIFFED_FILES = 50;
const MAX_DIFFED_BYTES = 256 * 1024;
const MAX_LINE = 300;

/** Every path, and the first changed lines of the first text files. */
export function diffChanges(changes: Change[], ground: Ground, maxLines: number): FileDiff[] {
  let diffs = 0;
  return changes.map((change) => {
    const { path, before, after } = change;
    const hasNewMode = before && after && before.mode !== after.mode;
    const mode = hasNewMode ? `(mode ${before.mode.toString(8)} to ${after.mode.toString(8)})` : undefined;
    const hasDiff =
      [before, after].some((state) => state?.kind === "file") && !(before && after && hasSameContent(before, after));
    return {
      path: showPath(path) + ((after ?? before)?.kind === "folder" ? "/" : ""),
      change: before && after ? "changed" : before ? "removed" : "added",
      detail: after?.target === undefined ? mode : `-> ${showPath(after.target)}`,
      lines: hasDiff && diffs++ < MAX_DIFFED_FILES ? diffOf(change, ground, maxLines) : [],
    };
  });
}

function diffOf({ path, before, after }: Change, { contentOf }: Ground, maxLines: number): string[] {
  const textOf = (state?: State): string | undefined => {
    if (state?.kind !== "file") return "";
    const content = state.size > MAX_DIFFED_BYTES ? undefined : contentOf(path, state);
    return content && isUtf8(content) && !content.includes(0) ? content.toString() : undefined;
  };
  const [old, next] = [textOf(before), textOf(after)];
  if (old === undefined || next === undefined) return [`${before?.size ?? 0} bytes become ${after?.size ?? 0}`];
  const lines = diffLines(old, next);
  const shown = lines.slice(0, maxLines).map((line) => line.slice(0, MAX_LINE));
  return lines.length > maxLines ? [...shown, `${lines.length - maxLines} more lines`] : shown;
}
