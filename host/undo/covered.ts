import { messageOf } from "../../protocol/errors.ts";
import type { Checkpoint, Counts } from "../../workspace/checkpoints/checkpoint.ts";
import type { OpenCall } from "../../workspace/checkpoints/journal.ts";
import { gapNotice, lossNotice } from "./notices.ts";
import type { Undo } from "./undo.ts";

/** What the audit trail has of a checkpoint. */
export type CheckpointNote = Counts & { id: string };

export interface Covered<Value> {
  value: Value;
  checkpoint?: Checkpoint;
  /** What cannot be undone. */
  gap?: string;
  /** What was removed, and how to get it back. */
  loss?: string;
  /** Why nothing is known of what it changed. */
  failure?: string;
}

/** Runs `work`, which does not reject, between the two ends of a checkpoint. No fault of undo fails it. */
export async function withCheckpoint<Value>(
  undo: Undo,
  call: Pick<OpenCall, "label" | "isJob">,
  work: () => Promise<Value>,
): Promise<Covered<Value>> {
  const recorder = undo.current();
  if (!recorder) return { value: await work() };
  const open: OpenCall = { ...call, startedAt: Date.now(), changes: new Map() };
  const failed = (cause: unknown): string =>
    `What this call changed cannot be undone: ${messageOf(cause).replace(/\.$/, "")}.`;
  const failure = await recorder
    .begin(open)
    .then((isOpen) => (isOpen ? undefined : failed("the first scan of the workspace was not finished")), failed);
  const value = await work();
  if (failure) return { value, failure };
  try {
    const sealed = await recorder.end(open);
    if (!sealed) return { value };
    const checkpoint = sealed.isSaved ? sealed.checkpoint : undefined;
    const loss = checkpoint && (await lossNotice(checkpoint, recorder));
    return { value, checkpoint, loss, gap: gapNotice(sealed, recorder, undo.store.limits()) };
  } catch (error) {
    return { value, failure: failed(error) };
  }
}

export function noteOf({ id, added, changed, removed }: Checkpoint): CheckpointNote {
  return { id, added, changed, removed };
}
