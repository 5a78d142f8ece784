import type { Command, CommandArgument, HereDoc, ParsedScript, WordPart } from "unbash";
import { isRunTime } from "../../../protocol/run-time-words.ts";
import type { Mark, Marks, Source, Span } from "./source.ts";

/** One argument, as far as it can be known without running anything. */
export interface Arg {
  /** After quote removal. What is known only at run time, file patterns included, is a mark. */
  value: string;
  /** Where it is written, when it could be written otherwise there. */
  at?: Span;
  /** It is a here-document's body rather than a word. */
  isBody?: boolean;
}

export interface Reader {
  marks: Marks;
  /** Unset where positions do not lead back to the script, as within escaped backquotes. */
  source?: Source;
}

/** An escape for a byte beyond ASCII, which the parser reads as a character. */
const HIGH_ESCAPE = /\\(x[89a-f][\da-f]|[23][0-7]{2})/i;

export function literal(value: string): Arg {
  return { value };
}

export function readWord(word: CommandArgument, reader: Reader): Arg {
  const at = spanOf(word, reader);
  if (word.type === "Assignment")
    return { value: reader.marks.add({ text: word.text, kind: "expansion", at }, false), at };
  const value = word.parts ? readParts(word.parts, reader) : word.value;
  const home = /^~[\w.+-]*(?=\/|$)/.exec(word.text)?.[0];
  return { value: home ? reader.marks.add({ text: home, kind: "home" }, false) + value.slice(home.length) : value, at };
}

/** What a command's here-document or here-string feeds it. */
export function readInput(command: Pick<Command, "redirects">, reader: Reader): Arg | undefined {
  const redirect = command.redirects.findLast(
    ({ type, descriptor }) =>
      type !== "Redirect" && (!descriptor || (descriptor.type === "FileDescriptor" && descriptor.value === 0)),
  );
  if (redirect?.type === "HereDoc") return readHereDoc(redirect, reader);
  if (!redirect?.target) return undefined;
  const text = readWord(redirect.target, reader);
  return { ...text, value: `${text.value}\n` };
}

/** What `cat <<EOF`, `echo` or a plain `printf` writes. */
export function readOutput(command: Command, reader: Reader): Arg | undefined {
  const name = command.name?.value;
  if (command.redirects.some(({ type, operator }) => type === "Redirect" && operator.includes(">"))) return undefined;
  if (name === "cat") return command.args.length === 0 ? readInput(command, reader) : undefined;
  if (name !== "echo" && name !== "printf") return undefined;
  const args = command.args.map((word) => readWord(word, reader));
  const [first = "", ...rest] = args.map(({ value }) => value);
  if (name === "echo")
    return first.startsWith("-")
      ? undefined
      : { value: `${[first, ...rest].join(" ")}\n`, at: args.length === 1 ? args[0]?.at : undefined };
  const format = first.replaceAll("\\n", "\n");
  if (/[%\\]/.test(format.replace("%s", ""))) return undefined;
  const value = format.includes("%s") ? rest.map((text) => format.replace("%s", () => text)).join("") : format;
  return { value };
}

function readHereDoc({ body, delimiter, operator }: HereDoc, reader: Reader): Arg {
  const unescaped = (): string => body.text.replace(/\\([$`\\])|\\\n/g, "$1");
  const value = delimiter?.quoted ? body.text : body.parts ? readParts(body.parts, reader, true) : unescaped();
  const isRaw = delimiter?.quoted || !/[$`\\]/.test(body.text);
  return {
    value: operator === "<<-" ? value.replace(/^\t+/gm, "") : value,
    at: isRaw ? spanOf(body, reader) : undefined,
    isBody: true,
  };
}

function readParts(parts: readonly WordPart[], reader: Reader, quoted = false): string {
  return parts.map((part) => readPart(part, reader, quoted)).join("");
}

function readPart(part: WordPart, reader: Reader, quoted: boolean): string {
  const mark = (kind: Mark["kind"], splits: boolean): string =>
    reader.marks.add({ text: part.text, kind, at: spanOf(part, reader) }, splits);
  switch (part.type) {
    case "Literal":
    case "SingleQuoted":
      return part.value;
    case "AnsiCQuoted":
      return HIGH_ESCAPE.test(part.text) ? mark("expansion", false) : part.value;
    case "DoubleQuoted":
    case "LocaleString":
      return readParts(part.parts, reader, true);
    case "Glob":
    case "ExtendedGlob":
    case "BraceExpansion":
      return mark("pattern", true);
    case "CommandExpansion": {
      const text = quoted ? constantOutput(part.script, reader) : undefined;
      return text ?? mark(quoted ? "quoted" : "expansion", !quoted);
    }
    default:
      return quoted ? mark("quoted", /^\$(@|\{[^}]*@)/.test(part.text)) : mark("expansion", true);
  }
}

function spanOf({ pos, end, text }: { pos: number; end: number; text: string }, { source }: Reader): Span | undefined {
  return source?.text.slice(pos, end) === text ? { source, pos, end } : undefined;
}

/** The value of `$(cat <<'EOF' … EOF)`, which is how agents write commit messages. */
function constantOutput(script: ParsedScript | undefined, reader: Reader): string | undefined {
  const [statement, another] = script?.commands ?? [];
  if (another || statement?.command.type !== "Command" || statement.command.name?.value !== "cat") return undefined;
  const output = readOutput(statement.command, reader);
  return output && !isRunTime(output.value) ? output.value.replace(/\n+$/, "") : undefined;
}
