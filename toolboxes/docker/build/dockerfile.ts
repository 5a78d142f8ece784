import { ToolcribError } from "../../kit/index.ts";

export interface Instruction {
  /** Where it starts, from 1. */
  line: number;
  keyword: string;
  flags: string[];
  /** What follows the flags. */
  text: string;
}

const KEYWORDS =
  /^(ADD|ARG|CMD|COPY|ENTRYPOINT|ENV|EXPOSE|FROM|HEALTHCHECK|LABEL|MAINTAINER|ONBUILD|RUN|SHELL|STOPSIGNAL|USER|VOLUME|WORKDIR)$/i;
const COMMENT_OR_BLANK = /^\s*(#|$)/;
const CONTINUATION = /(?<!\\)\\[ \t]*$/;
const HERE_DOCUMENT = /(^|\s)\d*<<-?["'\\]*[A-Za-z_]/;
/** The engine splits flags by bytes, and takes a part of a letter such as "à" for a space. */
const NOT_PLAIN = /[^!-~]|["'\\]/;

/** Splits a Dockerfile as the engine does. What engines read in different ways is refused. */
export function parseDockerfile(source: string): Instruction[] {
  const text = source.replace(/^\uFEFF/, "").replaceAll("\r\n", "\n");
  if (/^[ \t]*#\s*escape\s*=\s*`/im.test(text)) throw unsupported("an escape directive", "Use backslashes.");
  if (/[\r\u0085\uFEFF]/.test(text)) throw unsupported("an unusual line break", "Use plain newlines.");
  const joined = new Map<number, string>();
  let start: number | undefined;
  for (const [index, line] of text.split("\n").entries()) {
    if (COMMENT_OR_BLANK.test(line)) continue;
    start ??= index + 1;
    joined.set(start, (joined.get(start) ?? "") + line.replace(CONTINUATION, ""));
    if (!CONTINUATION.test(line)) start = undefined;
  }
  return [...joined].filter(([, whole]) => whole.trim()).map(([line, whole]) => parseInstruction(whole.trim(), line));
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
  if (/^(RUN|COPY|ADD)$/.test(keyword) && HERE_DOCUMENT.test(text)) {
    refuse("a here-document, which needs BuildKit,", "COPY a file from the context instead.");
  }
  if (/^(FROM|COPY|ADD)$/.test(keyword) && flags.some((flag) => NOT_PLAIN.test(flag))) {
    refuse("a flag with a quote, a backslash or a character outside ASCII", "Write it plainly.");
  }
  return { line, keyword, flags, text };
}
