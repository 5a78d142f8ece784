import { ToolcribError } from "../../kit/index.ts";
import { type HereDocument, type Marker, markersOf } from "./here-documents.ts";

export interface Instruction {
  /** Where it starts, from 1. */
  line: number;
  keyword: string;
  flags: string[];
  /** What follows the flags. */
  text: string;
  documents?: HereDocument[];
}

const KEYWORDS =
  /^(ADD|ARG|CMD|COPY|ENTRYPOINT|ENV|EXPOSE|FROM|HEALTHCHECK|LABEL|MAINTAINER|ONBUILD|RUN|SHELL|STOPSIGNAL|USER|VOLUME|WORKDIR)$/i;
const COMMENT_OR_BLANK = /^\s*(#|$)/;
const CONTINUATION = /(?<!\\)\\[ \t]*$/;
/** The engine splits flags by bytes, and takes a part of a letter such as "à" for a space. */
const NOT_PLAIN = /[^!-~]|["'\\]/;

/** Splits a Dockerfile as the engine does. What engines read in different ways is refused. */
export function parseDockerfile(source: string): Instruction[] {
  const text = source.replace(/^\uFEFF/, "").replaceAll("\r\n", "\n");
  if (/^[ \t]*#\s*escape\s*=\s*`/im.test(text)) throw unsupported("an escape directive", "Use backslashes.");
  if (/[\r\u0085\uFEFF]/.test(text)) throw unsupported("an unusual line break", "Use plain newlines.");
  const instructions: Instruction[] = [];
  const lines = text.split("\n").entries();
  let [start, whole] = [0, ""];
  const finish = (): void => {
    const instruction = whole.trim() && parseInstruction(whole.trim(), start);
    if (instruction) instructions.push(withDocuments(instruction, lines));
    [start, whole] = [0, ""];
  };
  for (const [index, line] of lines) {
    if (COMMENT_OR_BLANK.test(line)) continue;
    start ||= index + 1;
    whole += line.replace(CONTINUATION, "");
    if (!CONTINUATION.test(line)) finish();
  }
  finish();
  return instructions;
}

/** The front end that a `# syntax=` line names. It is a comment like any other, and the engine gets none. */
export function frontEndOf(source: string): string | undefined {
  const comments = /^\uFEFF?(?:[ \t]*#.*\r?\n)*/.exec(source)?.[0] ?? "";
  return /#\s*syntax\s*=\s*(\S+)/i.exec(comments)?.[1];
}

/** Each instruction on one line: the one where it started, so that the engine's errors name the right place. */
export function formatDockerfile(instructions: Instruction[]): string {
  const lines: string[] = [];
  for (const { line, keyword, flags, text } of instructions) lines[line - 1] = [keyword, ...flags, text].join(" ");
  return `${lines.join("\n")}\n`;
}

export function unsupported(what: string, fix: string): ToolcribError {
  return new ToolcribError("INVALID_ARGUMENT", `The Dockerfile has ${what}. ${fix}`);
}

function parseInstruction(whole: string, line: number): Instruction {
  const [, written = "", options = "", text = ""] = /^(\S+)((?:\s+--\S*)*)\s*(.*)$/s.exec(whole) ?? [];
  const keyword = written.toUpperCase();
  const flags = options.match(/\S+/g) ?? [];
  const refuse = (what: string, fix: string): never => {
    throw unsupported(`${what} on line ${line}`, fix);
  };
  if (!KEYWORDS.test(written)) refuse(`the unknown instruction "${written.slice(0, 40)}"`, "Correct it.");
  if (whole.endsWith("\\")) refuse("an instruction that ends in a backslash", "Quote it.");
  if (/^(FROM|COPY|ADD)$/.test(keyword) && flags.some((flag) => NOT_PLAIN.test(flag))) {
    refuse("a flag with a quote, a backslash or a character outside ASCII", "Write it plainly.");
  }
  return { line, keyword, flags, text };
}

/** Takes the lines of each document from those that follow. */
function withDocuments(instruction: Instruction, lines: IterableIterator<[number, string]>): Instruction {
  const { keyword, text, line } = instruction;
  const read = (marker: Marker): HereDocument => {
    let body = "";
    for (const [, next] of lines) {
      if ((marker.stripsTabs ? next.replace(/^\t+/, "") : next) === marker.name) return { ...marker, body };
      body += `${next}\n`;
    }
    throw unsupported(`a here-document on line ${line} that never ends`, `Put ${marker.name} on a line of its own.`);
  };
  const documents = /^(RUN|COPY|ADD)$/.test(keyword) ? markersOf(text).map(read) : [];
  return documents.length > 0 ? { ...instruction, documents } : instruction;
}
