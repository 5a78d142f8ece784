import { posix } from "node:path";
import { ToolcribError } from "../../kit/index.ts";

export interface IgnoreRules {
  /** Paths are relative to the context. */
  ignores(path: string): boolean;
  /** Whether an exception might bring back something below an ignored folder. */
  mayKeepBelow(folder: string): boolean;
}

interface Rule {
  exception: boolean;
  expression: RegExp;
  /** The pattern up to its first wildcard. */
  prefix: string;
}

const TOKEN = /\*\*\/?|\\.|\[(?:\\.|[^\]\\])+\]|./gsu;

/** Reads a `.dockerignore`. The last rule that matches a path, or a folder above it, decides. */
export function parseIgnoreFile(text: string): IgnoreRules {
  const lines = text.replace(/^\uFEFF/, "").split("\n");
  const rules = lines.filter((line) => !line.startsWith("#") && line.trim()).map((line) => parseRule(line.trim()));
  const prefixes = rules.filter(({ exception }) => exception).map(({ prefix }) => prefix);
  return {
    ignores: (path) => rules.findLast(({ expression }) => expression.test(path))?.exception === false,
    mayKeepBelow: (folder) => prefixes.some((prefix) => prefix.startsWith(`${folder}/`) || folder.startsWith(prefix)),
  };
}

function parseRule(line: string): Rule {
  const exception = line.startsWith("!");
  const pattern = posix.normalize(line.slice(exception ? 1 : 0).trim()).replace(/^\/|\/$/g, "");
  const source = pattern.replace(TOKEN, (token, at: number) => {
    const atEdge = at === 0 || at + token.length === pattern.length;
    return token === "**" && atEdge ? ".*" : translate(token);
  });
  try {
    const expression = new RegExp(`^${source}(?:/|$)`, "su");
    return { exception, expression, prefix: pattern.replace(/\/?[*?[\\].*/s, "") };
  } catch {
    throw new ToolcribError("INVALID_ARGUMENT", `The ignore file has the bad pattern "${line}". Correct its brackets.`);
  }
}

function translate(token: string): string {
  if (token.startsWith("**")) return "(?:.*/)?";
  if (token === "*") return "[^/]*";
  if (token === "?") return "[^/]";
  if (token.startsWith("[")) return token.replace(/\\(.)/gsu, (_, character: string) => literal(character));
  return literal(token.replace(/^\\(?=.)/s, ""));
}

function literal(character: string): string {
  return `\\u{${character.codePointAt(0)?.toString(16)}}`;
}
