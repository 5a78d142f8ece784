import { ToolcribError } from "../../protocol/errors.ts";
import { formatCall } from "../../protocol/names.ts";
import type { ToolResult } from "../../protocol/wire.ts";
import type { Listed, UndoInput, UndoOutput } from "../../schemas/undo-tool.ts";
import {
  type CallLabel,
  type Checkpoint,
  checkpointIds,
  type Heading,
  readHeading,
} from "../../workspace/checkpoints/checkpoint.ts";
import { pathIn } from "../../workspace/checkpoints/state.ts";
import type { Steps } from "../../workspace/checkpoints/steps.ts";
import { checkIsLatest, chooseCheckpoint } from "./choose.ts";
import { type Covered, withCheckpoint } from "./covered.ts";
import { takeBack } from "./take-back.ts";
import type { Undo } from "./undo.ts";
import { describeCall, describeCounts, explainSkip, quotePath, showPath } from "./wording.ts";

const MAX_CHECKPOINTS = 30;
const MAX_PATHS = 100;

export async function answerUndo(undo: Undo, input: UndoInput, label: CallLabel): Promise<Covered<ToolResult>> {
  const recorder = await undo.ready();
  await recorder.withFreshMirror([], async () => {});
  if (input.list && !input.id && !input.paths?.length) return { value: listCheckpoints(undo) };
  if (input.list) {
    const chosen = chooseCheckpoint(undo, input);
    const { access, root } = recorder.ground;
    const changes = chosen.changes.filter(({ path }) => access.at(pathIn(root, path)) !== "none");
    return { value: listFiles({ ...chosen, changes }) };
  }
  if (!input.id && !input.paths?.length) checkIsLatest(recorder, headingsOf(undo, 1)[0]);
  const chosen = chooseCheckpoint(undo, input);
  const work = (): Promise<Steps | ToolcribError> =>
    takeBack(recorder, chosen, input.force === true).catch(ToolcribError.from);
  const { value, checkpoint, gap, failure } = await withCheckpoint(undo, { label, isJob: () => false }, work);
  if (value instanceof ToolcribError) throw value;
  return { value: report(undo, chosen, value, checkpoint?.id), checkpoint, gap, failure };
}

/** Newest first. */
export function headingsOf({ store }: Undo, count?: number): Listed[] {
  return checkpointIds(store)
    .slice(0, count)
    .flatMap((id) => readHeading(store, id) ?? [])
    .map(listed);
}

function listCheckpoints(undo: Undo): ToolResult {
  const checkpoints = headingsOf(undo, MAX_CHECKPOINTS);
  const omitted = Math.max(checkpointIds(undo.store).length - MAX_CHECKPOINTS, 0) || undefined;
  const lines = [
    ...checkpoints.map(lineOf),
    ...(omitted ? [`${omitted} older ones: the user lists all with toolcrib undo --list`] : []),
  ];
  return { data: { checkpoints, omitted } satisfies UndoOutput, text: lines.join("\n") || "No checkpoints." };
}

function listFiles(checkpoint: Checkpoint): ToolResult {
  const files = checkpoint.changes.slice(0, MAX_PATHS).map(({ path, before, after }) => ({
    path: showPath(path),
    change: before && after ? ("changed" as const) : before ? ("removed" as const) : ("added" as const),
  }));
  const omitted = checkpoint.changes.length - files.length || undefined;
  const lines = files.map(({ path, change }) => `${change} ${quotePath(path)}`);
  return {
    data: { checkpoints: [listed(checkpoint)], files, omitted } satisfies UndoOutput,
    text: [lineOf(checkpoint), ...lines, ...(omitted ? [`${omitted} more: narrow it with paths`] : [])].join("\n"),
  };
}

function report(undo: Undo, undone: Checkpoint, done: Steps, checkpoint?: string): ToolResult {
  let omitted = 0;
  const capped = <Item>(items: Item[]): Item[] => {
    omitted += Math.max(items.length - MAX_PATHS, 0);
    return items.slice(0, MAX_PATHS);
  };
  const restored = capped(done.steps.filter(({ after }) => after)).map(({ path }) => showPath(path));
  const removed = capped(done.steps.filter(({ after }) => !after)).map(({ path }) => showPath(path));
  const skipped = capped(done.skipped).map((skip) => ({
    path: showPath(skip.path),
    reason: explainSkip(skip, undo.store.limits()),
  }));
  const previous = checkpointIds(undo.store).find((id) => id < undone.id);
  const call = (id: string): string => formatCall({ tool: "bash_undo", arguments: { id } });
  const lines = [
    `${done.steps.length === 0 ? "Nothing was taken back of" : skipped.length > 0 ? "Took back part of" : "Took back"} ${undone.id}: ${describeCall(undone)}`,
    ...restored.map((path) => `restored ${quotePath(path)}`),
    ...removed.map((path) => `removed ${quotePath(path)}`),
    ...skipped.map(({ path, reason }) => `left alone ${quotePath(path)}: ${reason}`),
    done.steps.length + skipped.length === 0 && "Its files are as they were before it.",
    omitted > 0 && `${omitted} more paths are not shown.`,
    checkpoint && `To take back this undo: ${call(checkpoint)}`,
    previous && `To go one call further back: ${call(previous)}`,
  ];
  const data: UndoOutput = {
    undone: listed(undone),
    restored,
    removed,
    skipped,
    checkpoint,
    previous,
    omitted: omitted || undefined,
  };
  return { data, text: lines.filter(Boolean).join("\n") };
}

function listed({ id, time, tool, summary, added, changed, removed, interrupted }: Heading): Listed {
  return { id, time, tool, summary, added, changed, removed, interrupted };
}

function lineOf(heading: Listed): string {
  return `${heading.id} ${heading.time} ${describeCounts(heading)}: ${describeCall(heading)}`;
}
