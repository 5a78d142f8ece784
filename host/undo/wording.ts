import type { UndoLimits } from "../../schemas/undo-settings.ts";
import { spellBytes } from "../../text/bytes.ts";
import type { Counts, Heading } from "../../workspace/checkpoints/checkpoint.ts";
import type { Reason, Skip } from "../../workspace/checkpoints/steps.ts";

const NAMED = 3;

/** A checkpoint's path as results spell it. */
export function showPath(path: string): string {
  return spellBytes(Buffer.from(path, "latin1"));
}

/** For a line of text, which a name must not break. */
export function quotePath(path: string): string {
  return /^[\w@%+=:./-]+$/.test(path) ? path : JSON.stringify(path);
}

export function someOf(paths: string[]): string {
  const named = paths.slice(0, NAMED).map((path) => quotePath(showPath(path)));
  return named.join(", ") + (paths.length > NAMED ? ` and ${paths.length - NAMED} more` : "");
}

export function explainSkip({ reason, detail }: Omit<Skip, "path">, { file_mb, store_mb }: UndoLimits): string {
  const reasons: Record<Reason, string> = {
    changed: "changed since that call; force takes it back too",
    unsaved: "there is no copy of what it holds now; force takes it back and loses that",
    protected: "protected, so only the user can change it",
    occupied: "it holds something that is not the call's",
    blocked: `it cannot be written (${detail})`,
    large: `larger than ${file_mb} MB, the limit under bash's spec.undo.file_mb`,
    full: `the disk is full, or the store is at its ${store_mb} MB, the limit under bash's spec.undo.store_mb`,
    unscanned: "the scan had not copied it yet",
    unreadable: "it could not be read",
    closed: "it can no longer be listed, so only its mode is taken back",
    ignored: "an ignored folder or a large ignored file, which undo does not cover",
    metadata: "a repository's own folder, which undo does not cover",
    pruned: "neither the store nor the repository has its exact bytes",
  };
  return reasons[reason];
}

export function describeCall({
  tool,
  summary,
  interrupted,
}: Pick<Heading, "tool" | "summary" | "interrupted">): string {
  return `${tool} ${summary}${interrupted ? " (cut off)" : ""}`;
}

export function describeCounts({ added, changed, removed }: Counts): string {
  return `${added} added, ${changed} changed, ${removed} removed`;
}
