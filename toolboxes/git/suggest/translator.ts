import { isRunTime, maySplit, type ParsedArgs, type Suggestion, type Translation } from "../../kit/index.ts";
import type { Given } from "./given.ts";

/** What can be told about a command's folder beforehand. */
export interface Surroundings {
  /** A pathspec for the whole repository. */
  top: string;
  /** Whether the folder is known to lie below the repository's top. */
  isBelowTop: boolean;
  /** The merge, rebase, cherry-pick or revert that is under way. */
  operation?: string;
  /** Whether git would read this word as a revision rather than as a path. Nothing when only the call can tell. */
  isRevision(word: string): boolean | undefined;
  /** The same, from the files as they are now, for where no call can decide. A wrong answer has to fail harmlessly. */
  seemsRevision(word: string): boolean | undefined;
  isFolder(path: string): boolean;
}

export interface Line extends Surroundings {
  options: ParsedArgs;
  given: Given;
  stdin?: string;
  /** The command's status may be tested. */
  inScript: boolean;
}

/** How one subcommand maps to tools. An option that `translate` does not ask for is reported as not carried over. */
export interface Translator {
  options: string;
  /** Options that change only what is printed. */
  cosmetic?: string;
  translate(line: Line): Suggestion | Outcome;
}

export interface Outcome extends Translation {
  /** Git prints nothing when this succeeds. */
  silent?: boolean;
  /** The calls print what git prints. */
  sameOutput?: boolean;
}

export const QUIET = "-q|--quiet -v|--verbose --progress --no-progress";

/** Splits operands as git does: by `--`, or else up to `most` revisions first. Nothing when that cannot be told. */
export function revisionsAndPaths(
  { options, seemsRevision }: Line,
  most = Number.POSITIVE_INFINITY,
): { revisions: string[]; paths: string[] } | undefined {
  const { positionals, afterDashes } = options;
  const firstPath = afterDashes ? -1 : positionals.findIndex((word, index) => index >= most || !seemsRevision(word));
  const end = firstPath < 0 ? positionals.length : firstPath;
  const decisive = end < most ? positionals[end] : undefined;
  if (decisive !== undefined && seemsRevision(decisive) === undefined) return undefined;
  return { revisions: positionals.slice(0, end), paths: [...positionals.slice(end), ...(afterDashes ?? [])] };
}

/** A number that is known only at run time stays a mark. */
export function numberOf(text: string | undefined): number | string | undefined {
  return text === undefined || isRunTime(text) ? text : Number(text);
}

export function withLost(call: Suggestion, lost: string[]): Outcome {
  return { calls: [call], lost };
}

export function silently(call: Suggestion, lost: string[] = []): Outcome {
  return { calls: [call], lost, silent: true };
}

/** `ready` leaves out what is false. */
export function withFalse(call: Suggestion, name: string, when: boolean): Suggestion {
  return when ? { ...call, arguments: { ...call.arguments, [name]: false } } : call;
}

/** For words whose number or place decides what the command does. */
export function unquoted(words: (string | undefined)[]): string[] {
  return words.some((word) => word && maySplit(word))
    ? ["an unquoted word that could become several or none (quote it)"]
    : [];
}

/** A file to read, or a dash for any name of standard input. */
export function fileOf(name: string | undefined): string | undefined {
  return name?.replace(/^\/dev\/(stdin|fd\/0)$/, "-");
}

/** Git joins several -m as paragraphs. */
export function messageOf(options: ParsedArgs): string | undefined {
  return options.values("-m").join("\n\n") || undefined;
}
