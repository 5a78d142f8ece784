import type { AuditEntry } from "../../../host/audit/entry.ts";
import { formatCall } from "../../../protocol/names.ts";
import { isFields } from "../../../protocol/wire.ts";
import type { Shown } from "../activity.ts";
import type { Kind } from "../audit-index.ts";
import { changesView } from "./changes.ts";
import { element, styled } from "./dom.ts";

export function entryView({ kind, entry, nested }: Shown, workspace: string): HTMLElement {
  const { time, tool, toolbox, event, exit_code, duration_ms } = entry;
  const summary = element(
    "summary",
    {},
    element("time", { dateTime: time, title: time }, formatTime(time)),
    styled("span", "badge", labelOf(kind, entry)),
    element("strong", {}, tool ?? toolbox ?? event),
    styled("code", "subject", subjectOf(entry).slice(0, 300)),
    styled(
      "span",
      "quiet",
      `${exit_code && kind !== "failed" ? `exit ${exit_code} · ` : ""}${formatDuration(duration_ms)}`,
    ),
  );
  const details = element("details", {}, summary, element("pre", {}, JSON.stringify(entry, undefined, 2)));
  const steps = nextSteps(entry).map(([label, text]) =>
    styled("p", "step", element("b", {}, label), element("code", {}, text)),
  );
  const commands =
    nested &&
    element(
      "ol",
      { className: "nested", ariaLabel: "Commands of this script" },
      nested.earlier > 0 ? styled("li", "quiet", `${nested.earlier} earlier ones. Search to find them.`) : undefined,
      ...nested.shown.map((command) => entryView(command, workspace)),
    );
  return styled("li", kind, details, ...steps, commands, changesView(entry, entry.workspace === workspace));
}

/** The line of a job's start or a new request stays when that is over, so it must not read as the present. */
function labelOf(kind: Kind, { event, outcome, exit_code }: AuditEntry): string {
  if (kind === "failed") return `exit ${exit_code}`;
  if (outcome === "declined") return outcome;
  if (kind !== "note") return kind;
  return event === "job" ? "job" : outcome === "pending" ? "asked" : outcome;
}

export function formatDuration(ms: number | undefined): string {
  if (ms === undefined) return "";
  return ms < 1000 ? `${Math.round(ms)} ms` : `${(ms / 1000).toFixed(1)} s`;
}

export function formatTime(time: string): string {
  const date = new Date(time);
  const today = date.toDateString() === new Date().toDateString();
  return today
    ? date.toLocaleTimeString([], { hourCycle: "h23" })
    : date.toLocaleDateString([], { month: "short", day: "numeric" });
}

export function formatMoment(ms: number): string {
  const [date, time] = [new Date(ms).toISOString(), new Date(ms).toLocaleTimeString([], { hourCycle: "h23" })];
  return formatTime(date) === time ? time : `${formatTime(date)} ${time}`;
}

export function subjectOf({ event, arguments: given, denials, message = "" }: AuditEntry): string {
  if (event === "request" || event === "grant") return message;
  if (!isFields(given)) return denials?.[0]?.target ?? "";
  if (typeof given.command === "string") return given.command;
  return Object.keys(given).length > 0 ? JSON.stringify(given) : "";
}

function nextSteps({ suggestions, script, denials, message, outcome, event }: AuditEntry): string[][] {
  // A call that only repeats the script is not shown twice.
  const calls = (suggestions ?? []).filter((call) => script === undefined || call.arguments.command !== script);
  const steps = [
    ...calls.map((call) => ["Call instead", formatCall(call)]),
    ...(script ? [[event === "refusal" ? "Rewritten script" : "Ran as", script]] : []),
    ...(denials ?? []).map(({ grant, message: why }) => (grant ? ["To allow it", grant] : ["Denied", why])),
  ];
  if (steps.length > 0 || !message || event === "request" || event === "grant") return steps;
  // The rest is for the agent, and the request itself is at the top of the page.
  return [
    [outcome, outcome === "APPROVAL_REQUIRED" ? message.replace(/ Nothing ran\..*/s, "") : message.slice(0, 600)],
  ];
}
