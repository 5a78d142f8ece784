import type { AuditEntry } from "../../../host/audit/entry.ts";
import type { FileDiff } from "../../../host/undo/diff.ts";
import { messageOf } from "../../../protocol/errors.ts";
import { shellWord } from "../../../text/shell-word.ts";
import type { Changes } from "../changes.ts";
import { ACTED, actionButton, commandToCopy, inControl } from "./action.ts";
import { ask } from "./api.ts";
import { element, fill, styled } from "./dom.ts";

const TONES: Record<string, string> = { "+": "added", "-": "removed" };

/** The files that a call changed. Their diff is fetched when it is opened. */
export function changesView({ checkpoint, workspace }: AuditEntry, isHere: boolean): HTMLElement | undefined {
  if (!checkpoint) return undefined;
  const { id } = checkpoint;
  const counts = (["added", "changed", "removed"] as const).filter((key) => checkpoint[key] > 0);
  const label = counts.map((key) => `${checkpoint[key]} ${key}`).join(", ") || "only folders";
  const body = element("div", {}, styled("p", "quiet", "Reading the checkpoint…"));
  const view = element(
    "details",
    { className: "changes" },
    element("summary", {}, element("b", {}, "Files"), label),
    body,
  );
  const command = `toolcrib undo ${id} --workspace ${shellWord(workspace)}`;

  async function load(): Promise<void> {
    if (!view.open || !view.isConnected) return removeEventListener(ACTED, load);
    addEventListener(ACTED, load);
    if (!isHere) return fill(body, element("p", {}, commandToCopy(`${command} --print`)));
    const changes = await ask<Changes>(`changes?id=${encodeURIComponent(id)}`).catch(messageOf);
    if (typeof changes === "string") return fill(body, styled("p", "quiet", changes));
    const { files, omitted, undoable, left } = changes;
    const undo = inControl ? actionButton("Undo these changes", "undo", { id }) : commandToCopy(command);
    const nothing = left.length > 0 ? "Nothing of it can be taken back." : "Its files are as they were before it.";
    fill(
      body,
      ...files.map(fileView),
      omitted > 0 ? styled("p", "quiet", `${omitted} more paths are not shown.`) : undefined,
      ...left.map((line) => styled("p", "quiet", `An undo leaves alone ${line}`)),
      undoable > 0 ? element("p", {}, undo) : styled("p", "quiet", nothing),
    );
  }

  view.ontoggle = load;
  return view;
}

function fileView({ path, change, detail, lines }: FileDiff): HTMLElement {
  const heading = element("p", {}, element("code", {}, path), styled("span", "quiet", ` ${change} ${detail ?? ""}`));
  const rows = lines.map((line) => styled("span", TONES[line.charAt(0)] ?? "quiet", line));
  return styled("div", "file", heading, rows.length > 0 ? styled("pre", "diff", ...rows) : undefined);
}
