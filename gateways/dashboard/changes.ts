import { chooseCheckpoint } from "../../host/undo/choose.ts";
import { diffChanges, type FileDiff } from "../../host/undo/diff.ts";
import { preview } from "../../host/undo/take-back.ts";
import type { Undo } from "../../host/undo/undo.ts";
import { explainSkip, showPath } from "../../host/undo/wording.ts";
import { pathIn } from "../../workspace/checkpoints/state.ts";
import type { Skip } from "../../workspace/checkpoints/steps.ts";

/** What one call changed, and what an undo of it would do now. */
export interface Changes {
  files: FileDiff[];
  /** Files past those. */
  omitted: number;
  /** How many paths an undo would take back. */
  undoable: number;
  /** What it would leave alone, and why. */
  left: string[];
}

const MAX_FILES = 200;
const MAX_LINES = 200;

export async function describeChanges(undo: Undo, id: string): Promise<Changes> {
  const checkpoint = chooseCheckpoint(undo, { id });
  const recorder = await undo.ready();
  const { steps, skipped } = await preview(recorder, checkpoint, false);
  const { ground } = recorder;
  // A path may have been hidden since.
  const visible = checkpoint.changes.filter(({ path }) => ground.access.at(pathIn(ground.root, path)) !== "none");
  const files = diffChanges(visible.slice(0, MAX_FILES), ground, MAX_LINES);
  return { files, omitted: visible.length - files.length, undoable: steps.length, left: describeSkips(undo, skipped) };
}

export function describeSkips({ store }: Undo, skipped: Skip[]): string[] {
  return skipped.slice(0, MAX_FILES).map((skip) => `${showPath(skip.path)}: ${explainSkip(skip, store.limits())}`);
}
