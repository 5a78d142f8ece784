import type { Tracking } from "../../planner/history.ts";
import { isInside } from "../../system/paths.ts";
import type { Change } from "./changes.ts";
import { readText } from "./settings-file.ts";

/**
 * The edit that keeps the files which setup created out of the repository's status, or takes that back. Each line has a
 * comment of its own, since several clients and working trees share the file, and the user's own lines must stay.
 */
export function planIgnoring(workspace: string, tracking: Tracking, changes: Change[]): Change {
  const file = tracking.ignoreFile;
  const before = readText(file);
  let text = before ?? "";
  for (const change of changes.filter((each) => isInside(each.file, workspace))) {
    const lines = `# toolcrib setup in ${JSON.stringify(workspace)}\n${tracking.ignoreLine(change.file)}\n`;
    if (!change.receipt?.created || tracking.tracks(change.file)) text = text.replace(lines, "");
    else if (!text.includes(lines)) text += /[^\n]$/.test(text) ? `\n${lines}` : lines;
  }
  return { file, before, after: text === "" && before === undefined ? undefined : text };
}
