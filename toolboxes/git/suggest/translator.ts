import type { ParsedArgs, Suggestion, Translation } from "../../kit/index.ts";

export interface Line {
  options: ParsedArgs;
  stdin?: string;
  /** The repository's top, relative to the folder that the command runs in. */
  top: string;
  /** Whether git would read this word as a revision rather than as a path. */
  isRevision(word: string): boolean;
  isFolder(path: string): boolean;
}

/** How one subcommand maps to tools. An option that `translate` does not ask for is reported as not carried over. */
export interface Translator {
  options: string;
  /** Options that change only what is printed. */
  cosmetic?: string;
  translate(line: Line): Suggestion | Translation;
}

/** Splits operands as git does: by `--`, or else up to `most` revisions first. */
export function revisionsAndPaths(
  { options, isRevision }: Line,
  most = Number.POSITIVE_INFINITY,
): { revisions: string[]; paths: string[] } {
  const { positionals, afterDashes } = options;
  const firstPath = afterDashes ? -1 : positionals.findIndex((word, index) => index >= most || !isRevision(word));
  const end = firstPath < 0 ? positionals.length : firstPath;
  return { revisions: positionals.slice(0, end), paths: [...positionals.slice(end), ...(afterDashes ?? [])] };
}

export function numberOf(text: string | undefined): number | undefined {
  return text === undefined ? undefined : Number(text);
}

export function withLost(call: Suggestion, lost: string[]): Translation {
  return { calls: [call], lost };
}
