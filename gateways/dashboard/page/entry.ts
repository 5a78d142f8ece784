import type { AuditEntry } from "../../../host/audit/entry.ts";
import { formatCall } from "../../../protocol/names.ts";
import { isFields } from "../../../protocol/wire.ts";
import type { Shown } from "../activity.ts";
import { element, styled } from "./dom.ts";

export function entryView({ kind, entry }: Shown): HTMLElement {
  const { time, tool, toolbox, event, exit_code, duration_ms, outcome } = entry;
  const summary = element(
    "summary",
    {},
    element("time", { dateTime: time, title: time }, formatTime(time)),
    styled("span", "badge", kind === "note" ? outcome : kind),
    element("strong", {}, tool ?? toolbox ?? event),
    styled("code", "subject", subjectOf(entry).slice(0, 300)),
    styled("span", "quiet", `${exit_code ? `exit ${exit_code} · ` : ""}${formatDuration(duration_ms)}`),
  );
  const details = element("details", {}, summary, element("pre", {}, JSON.stringify(entry, undefined, 2)));
  const steps = nextSteps(entry).map(([label, text]) =>
    styled("p", "step", element("b", {}, label), element("code", {}, text)),
  );
  return styled("li", kind, details, ...steps);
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

function subjectOf({ arguments: given, denials }: AuditEntry): string {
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
  return steps.length === 0 && message ? [[outcome, message.slice(0, 600)]] : steps;
}
