import { diffChanges } from "../host/undo/diff.ts";
import { explainSkip, showPath } from "../host/undo/wording.ts";
import type { UndoLimits } from "../schemas/undo-settings.ts";
import type { Change } from "../workspace/checkpoints/state.ts";
import type { Ground, Skip } from "../workspace/checkpoints/steps.ts";
import { harmless, oneLine, paint } from "./terminal.ts";

const MAX_LINES = 40;

export function showSteps(steps: Change[], ground: Ground): string[] {
  return diffChanges(steps, ground, MAX_LINES).flatMap(({ path, change, detail, lines }) => [
    `${paint("bold", change === "removed" ? "remove" : "restore")} ${oneLine(path)}${detail ? ` ${oneLine(detail)}` : ""}`,
    ...lines.map((line) => `    ${paint(line[0] === "+" ? "green" : line[0] === "-" ? "red" : "dim", harmless(line))}`),
  ]);
}

export function showSkipped(skipped: Skip[], limits: UndoLimits): string[] {
  return skipped.map(
    (skip) => `${paint("yellow", "left alone")} ${oneLine(showPath(skip.path))}: ${explainSkip(skip, limits)}`,
  );
}
