import type { Now } from "../now.ts";
import { card, element, styled } from "./dom.ts";
import { formatTime, subjectOf } from "./entry.ts";

export function runningView({ jobs, ports }: Now): HTMLElement {
  const jobLines = jobs.map((entry) =>
    styled(
      "p",
      "line",
      element("strong", {}, entry.tool),
      element("code", { className: "subject", title: entry.job_id }, subjectOf(entry).slice(0, 300)),
      styled("span", "quiet", `since ${formatTime(entry.time)}`),
    ),
  );
  const portLines = ports.map(({ port, toolbox }) =>
    styled(
      "p",
      "line",
      element("strong", {}, "Port"),
      styled("code", "subject", `127.0.0.1:${port}`),
      styled("span", "quiet", `published by ${toolbox}`),
    ),
  );
  return card("Running now", [...jobLines, ...portLines], "No job runs, and no port is published.");
}
