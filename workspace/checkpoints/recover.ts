import { renameSync, rmSync, unlinkSync } from "node:fs";
import { join } from "node:path";
import { peek } from "../../registry/links.ts";
import { anchored } from "./anchor.ts";
import { checkpointIds, makeCheckpoint, readHeading, saveCheckpoint } from "./checkpoint.ts";
import { BEAT_MS, callsIn, type OpenCall, replay } from "./journal.ts";
import { CALLS, journalsIn, newOwnerName } from "./owner.ts";
import { DRAFT } from "./restore.ts";
import { type Change, mergeChanges, pathIn, splitPath } from "./state.ts";
import { Survey, type SurveySources } from "./survey.ts";

/** A sandbox ends with its server, so a file that changed later than this after the last beat is someone else's work. */
const LAST_WRITE_MS = 2 * BEAT_MS;
const RECENT_CHECKPOINTS = 20;

/** Gives the calls of killed servers their checkpoints, and clears their journals away. */
export async function recover(sources: Pick<SurveySources, "site" | "store" | "access" | "history">): Promise<void> {
  const { store } = sources;
  for (const dead of journalsIn(store.folder).filter(({ isAlive }) => !isAlive)) {
    const folder = store.path("journals", newOwnerName());
    try {
      renameSync(dead.folder, folder);
    } catch {
      // Another server was quicker.
      continue;
    }
    const replayed = callsIn(folder).length > 0 ? await replay(folder) : undefined;
    if (replayed) {
      const diedAt = peek(join(folder, CALLS))?.mtimeMs ?? 0;
      const survey = new Survey({ ...sources, watch: () => true, makeRoom: async () => {} });
      for (const [path, state] of replayed.states) survey.mirror.set(path, state);
      const { changes } = await survey.take([""], false, Number.POSITIVE_INFINITY);
      const found = changes
        .filter((change) => !removeDraft(survey.root, change))
        .map((change) => ({ ...change, mixed: (change.after?.ctime ?? 0) > diedAt + LAST_WRITE_MS || undefined }));
      for (const call of takersAmong(replayed.calls)) mergeChanges(call.changes, found);
      const sealed = checkpointIds(store)
        .slice(0, RECENT_CHECKPOINTS)
        .map((id) => readHeading(store, id)?.call_id);
      for (const { label, changes: own } of replayed.calls) {
        if (own.size > 0 && !sealed.includes(label.call_id))
          saveCheckpoint(store, makeCheckpoint(label, [...own.values()], diedAt));
      }
    }
    rmSync(folder, { recursive: true, force: true });
  }
}

/** Nothing tells which process changed a file. A job may run for hours, so it gets a change only when no other call does. */
export function takersAmong(calls: OpenCall[]): OpenCall[] {
  const waitedFor = calls.filter(({ isJob }) => !isJob());
  return waitedFor.length > 0 ? waitedFor : calls;
}

/** A restore that was killed leaves the file that it was writing. */
function removeDraft(root: string, { path, before }: Change): boolean {
  const [folder, name] = splitPath(path);
  if (before || !DRAFT.test(name)) return false;
  try {
    anchored(pathIn(root, folder), (locate) => unlinkSync(locate(name)));
    return true;
  } catch {
    return false;
  }
}
