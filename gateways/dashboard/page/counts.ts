import type { Activity } from "../activity.ts";
import { card, element, styled, table } from "./dom.ts";
import { formatDuration, formatTime } from "./entry.ts";

export function countsView({ tools, last_errors }: Activity): HTMLElement[] {
  const rows = tools.map(({ tool, calls, failed, refused, denied, errors, median_ms, p95_ms }) => [
    tool,
    ...[calls, failed, refused, denied].map((count) => count.toLocaleString()),
    `${Number(((errors / calls) * 100).toFixed(1))}%`,
    ...[median_ms, p95_ms].map(formatDuration),
  ]);
  const errors = last_errors.map(({ entry: { toolbox, tool, time, outcome, message = "" } }) =>
    element(
      "p",
      {},
      element("strong", {}, toolbox),
      styled("span", "quiet", ` ${formatTime(time)} · ${tool}`),
      styled("code", "block", `${outcome}: ${message.slice(0, 300)}`),
    ),
  );
  const headings = ["Tool", "Calls", "Failed", "Refused", "Denied", "Errors", "Median", "p95"];
  return [
    card("Calls by tool", rows.length > 0 ? [table(headings, rows)] : []),
    card("Last error of each toolbox", errors),
  ];
}
