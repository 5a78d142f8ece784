import { isUtf8 } from "node:buffer";
import { explainSkip, showPath } from "../host/undo/wording.ts";
import type { UndoLimits } from "../schemas/undo-settings.ts";
import { type Change, hasSameContent, type State } from "../workspace/checkpoints/state.ts";
import type { Ground, Skip } from "../workspace/checkpoints/steps.ts";
import { diffLines } from "./setup/diff.ts";
import { harmless, oneLine, paint } from "./terminal.ts";

const MAX_DIFFED_FILES = 50;
const MAX_DIFFED_BYTES = 256 * 1024;
const MAX_LINES = 40;

/** Every path, and the first changed lines of the first text files. */
export function showSteps(steps: Change[], ground: Ground): string[] {
  let diffs = 0;
  return steps.flatMap((step) => {
    const { path, before, after } = step;
    const name = oneLine(showPath(path)) + ((after ?? before)?.kind === "folder" ? "/" : "");
    const mode =
      before &&
      after &&
      before.mode !== after.mode &&
      ` (mode ${before.mode.toString(8)} to ${after.mode.toString(8)})`;
    const link = after?.target !== undefined && ` -> ${oneLine(showPath(after.target))}`;
    const hasDiff =
      [before, after].some((state) => state?.kind === "file") && !(before && after && hasSameContent(before, after));
    const heading = `${paint("bold", after ? "restore" : "remove")} ${name}${link || mode || ""}`;
    return [
      heading,
      ...(hasDiff && diffs++ < MAX_DIFFED_FILES ? diffOf(step, ground).map((line) => `    ${line}`) : []),
    ];
  });
}

export function showSkipped(skipped: Skip[], limits: UndoLimits): string[] {
  return skipped.map(
    (skip) => `${paint("yellow", "left alone")} ${oneLine(showPath(skip.path))}: ${explainSkip(skip, limits)}`,
  );
}

function diffOf({ path, before, after }: Change, { contentOf }: Ground): string[] {
  const textOf = (state?: State): string | undefined => {
    if (state?.kind !== "file") return "";
    const content = state.size > MAX_DIFFED_BYTES ? undefined : contentOf(path, state);
    return content && isUtf8(content) && !content.includes(0) ? content.toString() : undefined;
  };
  const [old, next] = [textOf(before), textOf(after)];
  if (old === undefined || next === undefined)
    return [paint("dim", `${before?.size ?? 0} bytes become ${after?.size ?? 0}`)];
  const lines = diffLines(old, next);
  const shown = lines
    .slice(0, MAX_LINES)
    .map((line) => paint(line[0] === "+" ? "green" : line[0] === "-" ? "red" : "dim", harmless(line.slice(0, 300))));
  return lines.length > MAX_LINES ? [...shown, paint("dim", `${lines.length - MAX_LINES} more lines`)] : shown;
}
