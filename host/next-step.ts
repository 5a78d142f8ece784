import type { ToolResult } from "../protocol/wire.ts";

/**
 * Some clients show the model only a result's text, and others only its data. Every result passes through here, so no
 * tool can give a next step in one form alone: the data's `next_step` is added to the text, and a line of the text that
 * names a call in words that the data lacks is added to `next_step`.
 */
export function inBothForms(result: ToolResult, toolboxes: Iterable<string>): ToolResult {
  const { data, text } = result;
  const { next_step: declared = "" } = data;
  if (typeof declared !== "string") return result;
  const call = new RegExp(`\\b(?:job|${[...toolboxes].join("|")})_[a-z]|\\btoolcrib [a-z]|\\b[Cc]all (?:it )?again\\b`);
  const unsaid = call.test(text) ? ownLines(result, call) : [];
  return {
    data: unsaid.length === 0 ? data : { ...data, next_step: [declared, ...unsaid].join("\n").trim() },
    text: text.includes(declared) ? text : `${text}\n[${declared}]`,
  };
}

/** What a file, a commit or a program says is in the data too, and so never passes for the tool's advice. */
function ownLines({ data, text }: ToolResult, call: RegExp): string[] {
  const naming = (whole: string): string[] => whole.split("\n").filter((line) => call.test(line));
  const quoted = new Set([...textsIn(data)].flatMap(naming).map((line) => line.trim()));
  const longestFirst = [...quoted].sort((a, b) => b.length - a.length);
  return naming(text)
    .map((line) => line.trim())
    .filter(
      (line) => !quoted.has(line) && call.test(longestFirst.reduce((rest, part) => rest.replaceAll(part, ""), line)),
    )
    .map((line) => line.replace(/^\[(.*)\]$/, "$1"));
}

/** A renderer may also print a text as JSON does. */
function* textsIn(value: unknown): Generator<string> {
  if (typeof value === "string") yield* [value, JSON.stringify(value).slice(1, -1)];
  else if (typeof value === "object" && value !== null) {
    for (const [key, item] of Object.entries(value)) yield* [key, ...textsIn(item)];
  }
}
