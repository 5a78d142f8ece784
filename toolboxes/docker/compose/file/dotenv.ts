import { interpolate, type Scope } from "./interpolate.ts";
import { mistake, type Origin } from "./tree.ts";

const ENTRY = /^\s*(?:export\s+)?([\w.[\]-]+)\s*(?:[=:](.*))?$/s;
const ESCAPES: Record<string, string> = { n: "\n", r: "\r", t: "\t", '"': '"', "\\": "\\", $: "$$" };

/** Reads `.env` or an `env_file`. A value can use the scope's variables, and then those of earlier lines. */
export function parseDotenv(text: string, start: Origin, outer: Scope, raw = false): Map<string, string> {
  const found = new Map<string, string>();
  const scope: Scope = { ...outer, lookUp: (name) => outer.lookUp(name) ?? found.get(name) };
  const lines = text.replace(/^\ufeff/, "").split(/\r?\n/);
  for (let index = 0; index < lines.length; index++) {
    const line = lines[index] ?? "";
    if (/^\s*(#|$)/.test(line)) continue;
    const [, name = "", written] = ENTRY.exec(line) ?? [];
    const origin = { ...start, line: index + 1, key: name };
    if (!name || line.includes("\0")) throw mistake({ origin }, "expected NAME=value.");
    const quote = written?.trimStart()[0];
    let value: string | undefined;
    if (written === undefined || raw) value = written ?? outer.lookUp(name);
    else if (quote === '"' || quote === "'") {
      const parts = quotedLines(written.trimStart().slice(1), lines, index, quote);
      if (!parts) throw mistake({ origin }, `its ${quote} is never closed.`);
      index += parts.length - 1;
      const body = parts.join("\n");
      value = quote === "'" ? body.replaceAll("\\'", "'") : interpolate(withoutEscapes(body), origin, scope);
    } else value = interpolate((written.split(/\s#/)[0] ?? "").trim(), origin, scope);
    if (value !== undefined) found.set(name, value);
  }
  return found;
}

/** The lines of a value up to its closing quote. `first` is what is left of the line at `index`. */
function quotedLines(first: string, lines: string[], index: number, quote: string): string[] | undefined {
  const parts: string[] = [];
  for (let line: string | undefined = first; line !== undefined; line = lines[index + parts.length]) {
    for (let at = 0; at < line.length; at += line[at] === "\\" ? 2 : 1) {
      if (line[at] === quote) return [...parts, line.slice(0, at)];
    }
    parts.push(line);
  }
  return undefined;
}

function withoutEscapes(body: string): string {
  return body.replace(/\\(.)/g, (whole, letter: string) => ESCAPES[letter] ?? whole);
}
