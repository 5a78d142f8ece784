import type { Archive } from "../../planner/history.ts";
import { formatCall } from "../../protocol/names.ts";
import type { UndoLimits } from "../../schemas/undo-settings.ts";
import type { Checkpoint } from "../../workspace/checkpoints/checkpoint.ts";
import { append } from "../../workspace/checkpoints/mirror.ts";
import { pace } from "../../workspace/checkpoints/pace.ts";
import type { Recorder, Sealed } from "../../workspace/checkpoints/recorder.ts";
import { type Change, hasSameContent, pathIn, type State } from "../../workspace/checkpoints/state.ts";
import type { Reason } from "../../workspace/checkpoints/steps.ts";
import { explainSkip, someOf } from "./wording.ts";

/** One line on all that a call changed and undo cannot take back. */
export function gapNotice(
  { checkpoint, isFull }: Sealed,
  { access, survey }: Recorder,
  limits: UndoLimits,
): string | undefined {
  if (isFull) return "This call's changes cannot be undone: the disk is full, or the state folder cannot be written.";
  const groups = new Map<Reason, string[]>();
  for (const change of checkpoint.changes) {
    const reason = gapOf(change) ?? (access.at(pathIn(survey.root, change.path)) === "read" ? "protected" : undefined);
    if (reason) append(groups, reason, change.path);
  }
  const parts = [...groups].map(([reason, paths]) => `${someOf(paths)} (${explainSkip({ reason }, limits)})`);
  return parts.length > 0 ? `Some of this call's changes cannot be undone: ${parts.join("; ")}.` : undefined;
}

/** One line on the files that a call removed or emptied, and whose content no commit and no other file has. */
export async function lossNotice({ id, changes }: Checkpoint, { survey }: Recorder): Promise<string | undefined> {
  const moved = new Set(changes.map(({ after }) => after?.hash));
  const tests = new Map<unknown, ReturnType<Archive["committed"]> | undefined>();
  const lost: string[] = [];
  for (const { path, before, after } of changes) {
    const isGone = after?.kind !== "file" || after.size === 0;
    if (before?.kind !== "file" || before.size === 0 || before.gap || !isGone) continue;
    if (before.hash && moved.has(before.hash)) continue;
    const archive = survey.mirror.historyOf(path)?.archive;
    if (!tests.has(archive)) tests.set(archive, archive?.committed());
    const file = { id: before.lent, ctime: before.ctime, content: () => survey.copier.contentOf(path, before) };
    if (!tests.get(archive)?.(pathIn(survey.root, path), file)) lost.push(path);
    await pace();
  }
  if (lost.length === 0) return undefined;
  const files = lost.length === 1 ? "1 file" : `${lost.length} files`;
  const undo = formatCall({ tool: "bash_undo", arguments: { id } });
  return `This call removed or emptied ${files} with uncommitted content: ${someOf(lost)}. To take back all that changed while it ran: ${undo}`;
}

function gapOf({ before, after }: Change): Reason | undefined {
  if (before?.kind === "folder" && after && isClosed(after)) return "closed";
  if (before && after && hasSameContent(before, after)) return undefined;
  if (before?.cover && after?.kind !== "folder") return before.gap === "metadata" ? "metadata" : "ignored";
  // What is only waiting for its copy will have one by the time of an undo.
  return before?.gap ?? (after?.gap === "unscanned" ? undefined : after?.gap);
}

/** Root lists a folder whatever its mode. */
function isClosed({ kind, mode, cover }: State): boolean {
  return kind === "folder" && cover !== "none" && (mode & 0o500) !== 0o500 && process.getuid?.() !== 0;
}
