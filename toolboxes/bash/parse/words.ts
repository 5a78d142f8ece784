import type { Command, CommandArgument, HereDoc, ParsedScript, WordPart } from "unbash";

/** One argument, as far as it can be known without running anything. */
export interface Arg {
  /** After quote removal. What is known only at run time keeps its source text. */
  value: string;
  known: boolean;
  /** The shell would expand it as a file pattern. */
  glob: boolean;
}

export function literal(value: string): Arg {
  return { value, known: true, glob: false };
}

export function readWord(word: CommandArgument): Arg {
  if (word.type === "Assignment") return { value: word.text, known: false, glob: false };
  const arg = word.parts ? readParts(word.parts) : literal(word.value);
  return word.text.startsWith("~") ? { ...arg, known: false } : arg;
}

/** What a command's here-document or here-string feeds it. */
export function readInput(command: Pick<Command, "redirects">): Arg | undefined {
  const redirect = command.redirects.findLast(
    ({ type, descriptor }) =>
      type !== "Redirect" && (!descriptor || (descriptor.type === "FileDescriptor" && descriptor.value === 0)),
  );
  if (redirect?.type === "HereDoc") return readHereDoc(redirect);
  if (!redirect?.target) return undefined;
  const text = readWord(redirect.target);
  return { ...text, value: `${text.value}\n` };
}

/** What `cat <<EOF`, `echo` or a plain `printf` writes. */
export function readOutput(command: Command): Arg | undefined {
  const name = command.name?.value;
  if (command.redirects.some(({ type, operator }) => type === "Redirect" && operator.includes(">"))) return undefined;
  if (name === "cat") return command.args.length === 0 ? readInput(command) : undefined;
  if (name !== "echo" && name !== "printf") return undefined;
  const args = command.args.map(readWord);
  const known = args.every((arg) => arg.known && !arg.glob);
  const [first = "", ...rest] = args.map(({ value }) => value);
  if (name === "echo")
    return first.startsWith("-") ? undefined : { value: `${[first, ...rest].join(" ")}\n`, known, glob: false };
  const format = first.replaceAll("\\n", "\n");
  if (/[%\\]/.test(format.replace("%s", ""))) return undefined;
  const value = format.includes("%s") ? rest.map((text) => format.replace("%s", () => text)).join("") : format;
  return { value, known, glob: false };
}

function readHereDoc({ body, delimiter, operator }: HereDoc): Arg {
  const unescaped = (): string => body.text.replace(/\\([$`\\])|\\\n/g, "$1");
  const text = delimiter?.quoted ? literal(body.text) : body.parts ? readParts(body.parts) : literal(unescaped());
  return operator === "<<-" ? { ...text, value: text.value.replace(/^\t+/gm, "") } : text;
}

function readParts(parts: readonly WordPart[], quoted = false): Arg {
  const pieces = parts.map((part) => readPart(part, quoted));
  return {
    value: pieces.map(({ value }) => value).join(""),
    known: pieces.every(({ known }) => known),
    glob: pieces.some(({ glob }) => glob),
  };
}

function readPart(part: WordPart, quoted: boolean): Arg {
  switch (part.type) {
    case "Literal":
    case "SingleQuoted":
    case "AnsiCQuoted":
      return literal(part.value);
    case "DoubleQuoted":
    case "LocaleString":
      return readParts(part.parts, true);
    case "Glob":
      return { value: part.text, known: true, glob: true };
    case "CommandExpansion": {
      const text = quoted ? constantOutput(part.script) : undefined;
      if (text !== undefined) return literal(text);
    }
  }
  return { value: part.text, known: false, glob: false };
}

/** The value of `$(cat <<'EOF' … EOF)`, which is how agents write commit messages. */
function constantOutput(script: ParsedScript | undefined): string | undefined {
  const [statement, another] = script?.commands ?? [];
  if (another || statement?.command.type !== "Command" || statement.command.name?.value !== "cat") return undefined;
  const output = readOutput(statement.command);
  return output?.known ? output.value.replace(/\n+$/, "") : undefined;
}
