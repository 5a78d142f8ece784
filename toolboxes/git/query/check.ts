import { ToolcribError } from "../../../protocol/errors.ts";
import { ParsedArgs } from "../../kit/argv.ts";
import { COMMANDS, type Command } from "./commands.ts";
import { type GlobalOptions, HARMLESS_SETTING, isIdleSetting, readGlobalOptions } from "./global-options.ts";

/** A command line that only reads. */
export interface Query {
  /** A key of `COMMANDS`. */
  name: string;
  command: Command;
  global: GlobalOptions;
  parsed: ParsedArgs;
  /** What follows the name, with each value attached to its option. */
  words: string[];
  /** The arguments that git could read as paths. */
  operands: string[];
}

/** Values of allowed options that would enter a submodule or run a merge. */
const REFUSED_VALUE = /^--(submodule(?!=short$)|diff-merges=r)/;

/** Judges a command line by its words alone. Throws INVALID_ARGUMENT unless it only reads. */
export function checkQuery(args: string[]): Query {
  const global = readGlobalOptions(args);
  if (global.unknown.length > 0) throw refuse(`does not take ${global.unknown[0]} before the command. Leave it out.`);
  global.settings = global.settings.filter((setting) => !isIdleSetting(setting));
  const [key] = global.settings.find(([name]) => !HARMLESS_SETTING.test(name)) ?? [];
  if (key !== undefined) throw refuse(`takes -c only for keys that shape the output, and not ${key}. Leave it out.`);

  const [name, command, rest] = findCommand(global.rest);
  const parsed = new ParsedArgs(rest, command.options);
  const words = withValuesAttached(rest, command);
  const unknown =
    parsed.unknown.find((option) => !/^-\d+$/.test(option)) ??
    optionsOf(words).find((word) => REFUSED_VALUE.test(word));
  if (unknown) {
    const known = command.options.replace(/=\??/g, "").replace(/\s+/g, " ");
    throw refuse(`does not take ${unknown} for ${name}. It takes: ${known || "no options"}.`);
  }
  if (command.onlyReads?.(parsed) === false || hasHiddenOption(name, words))
    throw refuse(`only reads, and this form of ${name} could write or reach a remote. Use another git tool for it.`);
  const operands = command.paths ? parsed.operands() : [];
  if (name === "grep" && !parsed.has("-e") && operands.shift() === undefined) throw refuse("needs a pattern for grep.");
  if (
    name === "status" &&
    /v.*v/.test(
      optionsOf(words)
        .map((word) => /^--v|^-[^-uM]*/.exec(word))
        .join(),
    )
  )
    throw refuse("takes -v once for status. Use diff for the changes that are not staged.");
  return { name, command, global, parsed, words, operands };
}

/** Whether git would read its standard input for this query. */
export function readsInput({ name, parsed }: Query): boolean {
  if (/^(patch-id|stripspace|interpret-trailers)$/.test(name)) return true;
  if (name === "diff") return parsed.has("--no-index") && parsed.operands().includes("-");
  if (name === "apply") return parsed.operands().length === 0 || parsed.operands().includes("-");
  if (name === "config") return parsed.value("-f") === "-";
  const batch = parsed.has("--batch", "--batch-check", "--batch-command") && !parsed.has("--batch-all-objects");
  return batch || parsed.has("--stdin", "--annotate-stdin");
}

/** Given no commits, git shortlog summarises a log on its standard input. */
export function summarisesInput({ name, parsed }: Query): boolean {
  const namesCommits =
    parsed.positionals.length > 0 || parsed.has("--all", "--branches", "--tags", "--remotes", "--glob");
  return name === "shortlog" && !namesCommits;
}

/** The words before `--`. */
export function optionsOf(words: string[]): string[] {
  return words.includes("--") ? words.slice(0, words.indexOf("--")) : words;
}

function refuse(message: string): ToolcribError {
  return new ToolcribError("INVALID_ARGUMENT", `git_query ${message}`);
}

function findCommand([first = "", ...rest]: string[]): [name: string, command: Command, rest: string[]] {
  const [second, ...more] = rest;
  if (first === "config" && (second === "get" || second === "list"))
    return findCommand([first, `--${second}`, ...more]);
  if (first === "submodule" && second === undefined) return findCommand([first, "status"]);
  const candidates: [string, string[]][] = [
    [`${first} ${second}`, more],
    [first === "reflog" ? "reflog show" : first, rest],
  ];
  for (const [name, words] of first.includes(" ") ? [] : candidates) {
    const command = Object.hasOwn(COMMANDS, name) ? COMMANDS[name] : undefined;
    if (command) return [name, command, words];
  }
  const isGroup = Object.keys(COMMANDS).some((name) => name.startsWith(`${first} `));
  const asked = isGroup && second ? `${first} ${second}` : first;
  throw refuse(`does not run "${asked}". It runs ${Object.keys(COMMANDS).join(", ")}.`);
}

/**
 * Some commands drop `--` and hand the rest to another, which would read an operand as an option. And git config stops
 * looking for options at the key, so a later one would be stored as the key's value.
 */
function hasHiddenOption(name: string, words: string[]): boolean {
  const end =
    name === "config" ? words.findIndex((word) => word === "--" || !word.startsWith("-")) : words.indexOf("--");
  return name !== "grep" && end >= 0 && words.slice(end + 1).some((word) => word.startsWith("-"));
}

/**
 * Where git and the table disagree on whether an option takes the next word, git would read that word as an option of
 * its own, such as --output. Attached, it is a value or an error.
 */
function withValuesAttached(args: string[], { options, paths }: Command): string[] {
  const attached: string[] = [];
  const words = args.values();
  for (const word of words) {
    if (word === "--") {
      // In git grep, a pattern can follow the dashes.
      const isPattern = (index: number): boolean => index === 0 && options === COMMANDS.grep?.options;
      const asPath = (path: string, index: number): string =>
        paths && path.startsWith("-") && !isPattern(index) ? `./${path}` : path;
      return [...attached, word, ...[...words].map(asPath)];
    }
    const takesNext = word.startsWith("-") && new ParsedArgs([word, "x"], options).positionals.length === 0;
    const value = takesNext ? words.next().value : undefined;
    if (value === undefined) attached.push(word);
    else if (word.startsWith("--")) attached.push(`${word}=${value}`);
    else attached.push(...(value ? [word + value] : [word, ""]));
  }
  return attached;
}
