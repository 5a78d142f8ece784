import { FROM_STDIN, isRunTime, maySplit } from "../../../protocol/run-time-words.ts";
import type { CommandLine } from "../../../schemas/command-line.ts";
import { BIN_VARIABLE } from "../../../schemas/toolbox-config.ts";
import { shellWord } from "../../../text/shell-word.ts";
import { type Edit, type Mark, type Marks, type Source, textOf, wholeOf } from "./source.ts";
import type { Use, Walk } from "./walk.ts";

/** Why a command cannot be written anew where it stands, and the way round. */
class Obstacle extends Error {}

const OUT_OF_REACH =
  "It is in text that the script puts together, where it cannot be rewritten. Write it as a plain command.";

/** Puts commands in the place of each use, and changes nothing else. */
export function rewriteUses(
  { uses, source, marks }: Walk,
  commands: CommandLine[][],
): { script?: string; obstacles: (string | undefined)[] } {
  const attempt = (work: () => void): string | undefined => {
    try {
      return void work();
    } catch (error) {
      if (error instanceof Obstacle) return error.message;
      throw error;
    }
  };
  const obstacles = uses.map((use, index) => attempt(() => replace(use, commands[index] ?? [])));
  if (obstacles.some(Boolean) || uses.some((_, index) => !commands[index]?.length)) return { obstacles };
  let script: string | undefined;
  const late = attempt(() => {
    script = textOf(wholeOf(source));
  });
  return { script, obstacles: uses.map(({ name }) => (name.at?.source === source ? undefined : late)) };

  function replace(use: Use, lines: CommandLine[]): void {
    const { name, args, scope, wrapped } = use;
    if (lines.length === 0) return;
    if (!name.at || args.some(({ at, value }) => !at && !isAppended(value, marks))) throw new Obstacle(OUT_OF_REACH);
    if (scope.lost === "variables")
      throw new Obstacle("sudo and env -i drop the variables that a command needs. Run it without them.");
    const { source: home, pos, end } = name.at;
    const written = lines.map((line) => writeCommand(line, use, home));
    const startsCommand = /(^|[\n;&|({!`]|\b(then|do|else|if|elif|while|until))[ \t]*$/.test(
      home.text.slice(Math.max(0, pos - 40), pos),
    );
    if (written.length > 1 && (wrapped || !startsCommand))
      throw new Obstacle(
        `It takes ${written.length} commands, and only one fits here. Run them in turn: ${written.join("; ")}`,
      );
    // Uses within its words came first, and are part of what was just written.
    const spans = args.flatMap(({ at }) => at ?? []);
    home.edits = home.edits.filter((edit) => !spans.some((span) => edit.pos >= span.pos && edit.end <= span.end));
    addEdit(
      home,
      { pos, end, write: () => (written.length > 1 ? `{ ${written.join(" && ")}; }` : written.join("")) },
      marks,
    );
    for (const span of spans) {
      const gap = /(?:[ \t]|\\\n)*$/.exec(home.text.slice(Math.max(end, span.pos - 200), span.pos))?.[0] ?? "";
      home.edits.push({ pos: span.pos - gap.length, end: span.end, write: () => "" });
    }
  }
}

/** The first edit of an inner script makes the word or the here-document that holds it an edit too. */
function addEdit(source: Source, edit: Edit, marks: Marks): void {
  const { within } = source;
  if (within && !source.placed) {
    source.placed = true;
    const inner = (): string => textOf(wholeOf(source));
    const write = within.asWord ? (): string => quote(inner().replace(/\n$/, ""), within.source, marks) : inner;
    addEdit(within.source, { pos: within.pos, end: within.end, write }, marks);
  }
  source.edits.push(edit);
}

function writeCommand({ name, options, list }: CommandLine, { args, scope }: Use, source: Source): string {
  const { marks } = scope;
  const word = (value: string): string => {
    const at = args.find((arg) => arg.value === value)?.at;
    if (marks.piecesOf(value).some((piece) => typeof piece !== "string" && /^[<>]\(/.test(piece.text)))
      throw new Obstacle(`${name} cannot open ${marks.show(value)}. Use a file, or a pipe and - as the file's name.`);
    return at ? textOf(at) : quote(value, source, marks);
  };
  const appended = args.find(({ value }) => isAppended(value, marks))?.value;
  if (appended && list?.at(-1) !== appended)
    throw new Obstacle(
      `${name} takes the words that xargs adds one at a time. Use xargs -I {} with {} in their place.`,
    );
  const flags = options.map(([flag, value]) => {
    if (value === undefined) return flag;
    if (value === FROM_STDIN) return `${flag} -`;
    const isRepeated = options.filter(([other]) => other === flag).length > 1;
    if (isRepeated && maySplit(value))
      throw new Obstacle(`${marks.show(value)} could be several words. Put it in quotes.`);
    // Attached, a value that turns out empty or a dash cannot be misread. But the shell expands these only in a word of their own.
    const standsAlone = marks
      .piecesOf(value)
      .some((piece) => typeof piece !== "string" && ["pattern", "home", "token"].includes(piece.kind));
    return `${flag}${value === "-" || (isRunTime(value) && !standsAlone) ? "=" : " "}${word(value)}`;
  });
  const words = list ? ["--", ...(appended ? list.slice(0, -1) : list).map(word)] : [];
  return [scope.lost ? `"$${BIN_VARIABLE}"/${name}` : name, ...flags, ...words].join(" ");
}

/** One word of `source` with this value. */
function quote(value: string, source: Source, marks: Marks): string {
  const pieces = marks
    .piecesOf(value)
    .map((piece) => (typeof piece === "string" ? shellWord(piece) : spell(piece, source)));
  return pieces.join("") || "''";
}

function spell({ kind, text, at }: Mark, source: Source): string {
  if (kind === "token") return shellWord(text);
  if (kind === "variable") return `"${text}"`;
  if (text === "~") return '"$HOME"';
  if (at?.source !== source) throw new Obstacle(OUT_OF_REACH);
  // A name at the end of $name could run on into the text after it.
  const written = textOf(at).replace(/^\$(\w+)$/, (whole, name) => (kind === "quoted" ? whole : `\${${name}}`));
  return kind === "quoted" ? `"${written}"` : written;
}

function isAppended(value: string, marks: Marks): boolean {
  const [piece] = marks.piecesOf(value);
  return typeof piece === "object" && piece.kind === "appended";
}
