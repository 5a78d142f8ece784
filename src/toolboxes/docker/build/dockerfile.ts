import { ToolcribError } from "../../kit/index.ts";

export interface Instruction {
  keyword: string;
  flags: string[];
  /** What follows the flags. */
  text: string;
}

const KEYWORDS =
  /^(ADD|ARG|CMD|COPY|ENTRYPOINT|ENV|EXPOSE|FROM|HEALTHCHECK|LABEL|MAINTAINER|ONBUILD|RUN|SHELL|STOPSIGNAL|USER|VOLUME|WORKDIR)$/i;

/** Splits a Dockerfile as the engine does. What engines read in different ways is refused. */
export function parseDockerfile(source: string): Instruction[] {
  const text = source.replace(/^\uFEFF/, "").replaceAll("\r\n", "\n");
  if (/^\s*#\s*escape\s*=\s*`/im.test(text)) throw unsupported("an escape directive", "Use backslashes.");
  if (/[\r\u0085\uFEFF]/.test(text)) throw unsupported("an unusual line break", "Use plain newlines.");
  const lines: string[] = [];
  let pending = "";
  for (const line of text.split("\n").filter((candidate) => !/^\s*(#|$)/.test(candidate))) {
    const trimmed = line.trimEnd();
    if (trimmed.endsWith("\\\\")) throw unsupported("a line that ends in two backslashes", "Quote them.");
    if (trimmed.endsWith("\\") && /^[ \t]*$/.test(line.slice(trimmed.length))) {
      pending += trimmed.slice(0, -1);
    } else {
      lines.push(pending + line);
      pending = "";
    }
  }
  return [...lines, pending].filter((line) => line.trim()).map(parseInstruction);
}

export function parseInstruction(line: string): Instruction {
  const [keyword = "", ...words] = line.trim().split(/\s+/);
  if (!KEYWORDS.test(keyword)) throw unsupported(`the unknown instruction "${keyword.slice(0, 40)}"`, "Correct it.");
  if (/^(RUN|COPY|ADD)$/i.test(keyword) && words.some((word) => /^\d*<<-?["']?[A-Za-z_]/.test(word))) {
    throw unsupported("a here-document, which needs BuildKit", "COPY a file from the context instead.");
  }
  const flags: string[] = [];
  while (words[0]?.startsWith("--")) flags.push(words.shift() ?? "");
  return { keyword: keyword.toUpperCase(), flags, text: words.join(" ") };
}

export function unsupported(what: string, fix: string): ToolcribError {
  return new ToolcribError("INVALID_ARGUMENT", `The Dockerfile has ${what}. ${fix}`);
}
