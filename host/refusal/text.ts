import { formatCall } from "../../protocol/names.ts";
import type { RefusedCommand, Suggestion } from "../../protocol/wire.ts";
import { clip, OUTPUT_CAP } from "../../text/bounded-text.ts";
import { shellWord } from "../../text/shell-word.ts";
import type { Counsel } from "./owners.ts";

interface Findings {
  counsel: Counsel[];
  script?: string;
  /** For each command, why its rewrite cannot stand in the script. */
  obstacles: (string | undefined)[];
  /** Set when these calls mean what the script meant. */
  typed?: Suggestion[];
}

const MAX_SHOWN_COMMAND = 300;
/** Leaves room for the words around it. Half a script must never be offered. */
const MAX_SHOWN_SCRIPT = OUTPUT_CAP - 3000;

/** Leads with the one call to make, where there is one. */
export function refusalText({ counsel, script, obstacles, typed }: Findings): string {
  const binaries = binariesOf(counsel);
  const opening = `Nothing ran. ${binaries} ${binaries.includes(" and ") ? "have their" : "has its"} own tools here`;
  const calls = counsel.map(({ command, advice }) => entryOf(command, [...advice.calls.map(formatCall), advice.note]));
  const shown =
    script !== undefined && script.length <= MAX_SHOWN_SCRIPT ? [fenced(script), ...notesOf(counsel)] : undefined;
  if (typed && (typed.length === 1 || !shown)) {
    const also = shown ? [`As a script:${script?.includes("\n") ? `\n${fenced(script)}` : ` ${script}`}`] : [];
    return fit([`${opening}, so call ${typed.length === 1 ? "this" : "these"} instead:`, ...calls], also);
  }
  if (shown)
    return fit(
      [`${opening}, and they are commands. Call bash_run again with this as its command:`, ...shown],
      typed ? ["Or make these calls in turn:", ...calls] : [],
    );
  if (script)
    return fit(
      [`${opening}. The rewritten script is too long to show: send the part that uses ${binaries} on its own.`],
      calls,
    );
  const isStuck = ({ rewrite }: Counsel, index: number): boolean =>
    rewrite.calls.length === 0 || obstacles[index] !== undefined;
  const stuck = counsel.some(isStuck)
    ? counsel
        .map((each, index) => isStuck(each, index) && wayRound(each, obstacles[index]))
        .filter((text) => text !== false)
    : calls;
  const rest =
    stuck.length < counsel.length
      ? "Send the script again without that, and it comes back rewritten."
      : "Send any other part of the script to bash_run on its own.";
  return fit([`${opening}, and the script cannot be rewritten to use them because of this:`, ...stuck, rest]);
}

export function forwardedNotice(counsel: Counsel[]): string {
  const tools = new Set(counsel.flatMap(({ rewrite }) => rewrite.calls.map(({ tool }) => tool)));
  return [`${binariesOf(counsel)} ran as ${[...tools].join(", ")}.`, ...notesOf(counsel)]
    .join(" ")
    .replace(/\s+/g, " ");
}

function wayRound({ command, advice, rewrite }: Counsel, obstacle?: string): string {
  const alone = advice.calls.length > 0 && `On its own it is ${advice.calls.map(formatCall).join(" then ")}`;
  const reason = obstacle ?? rewrite.note;
  return entryOf(command, [
    ...new Set([reason, alone || undefined, reason && !alone && rewrite.note ? undefined : advice.note]),
  ]);
}

function entryOf({ binary, args, dynamic }: RefusedCommand, steps: (string | undefined)[]): string {
  const words = args.map((arg, index) => (dynamic.includes(index) ? arg : shellWord(arg)));
  const whole = [binary, ...words].join(" ").replace(/\s+/g, " ");
  const shown = whole.length > MAX_SHOWN_COMMAND ? `${whole.slice(0, MAX_SHOWN_COMMAND).toWellFormed()}…` : whole;
  return `  ${shown}${steps.map((step) => (step ? `\n    → ${step}` : "")).join("")}`;
}

function binariesOf(counsel: Counsel[]): string {
  return [...new Set(counsel.map(({ command }) => command.binary))].join(", ").replace(/, (?!.*, )/, " and ");
}

function notesOf(counsel: Counsel[]): string[] {
  return [...new Set(counsel.flatMap(({ rewrite }) => rewrite.note?.slice(0, 500) ?? []))].slice(0, 4);
}

/** The fence is longer than any that the script holds. */
function fenced(script: string): string {
  const longest = (script.match(/`{3,}/g) ?? []).reduce((most, { length }) => Math.max(most, length), 2);
  const fence = "`".repeat(longest + 1);
  return `${fence}\n${script}\n${fence}`;
}

/** What is `extra` is left out when there is no room for it. */
function fit(lines: string[], extra: string[] = []): string {
  const whole = [...lines, ...extra].join("\n");
  return whole.length <= OUTPUT_CAP ? whole : clip(lines.join("\n"), undefined, "send fewer commands to see them");
}
