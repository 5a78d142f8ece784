import { isAbsolute, resolve } from "node:path";
import type { Command } from "unbash";
import { isRunTime } from "../../../protocol/run-time-words.ts";
import { type Arg, type Reader, readWord } from "./words.ts";

/** What one shell process knows. A subshell gets a copy. */
export interface Scope extends Reader {
  /** Unset once it depends on something known only at run time. */
  cwd?: string;
  functions: ReadonlySet<string>;
  /** The variables that the script has exported so far. */
  env: Readonly<Record<string, string>>;
  /** Text on standard input, when it is known. */
  input?: Arg;
  fed?: boolean;
  consumed: boolean;
  /** What a command here lacks of the variables that the script started with. */
  lost?: "path" | "variables";
  depth: number;
}

/** Scripts within scripts: substitutions, `sh -c`, `eval` and wrappers. */
const MAX_DEPTH = 64;

export function deeper(scope: Scope): Scope {
  if (scope.depth >= MAX_DEPTH) throw new RangeError("nested too deeply");
  return { ...scope, depth: scope.depth + 1 };
}

/** Does to the scope what a builtin or a bare assignment does to the shell. */
export function applyBuiltin(name: string, command: Command, scope: Scope): void {
  const args = (): Arg[] => command.args.map((word) => readWord(word, scope));
  if (["cd", "pushd", "popd"].includes(name))
    scope.cwd = moved(scope.cwd, args().find(({ value }) => !/^(-[LP]|--)$/.test(value)) ?? null);
  if (name === "unset") {
    const names = args().map(({ value }) => value);
    scope.env = Object.fromEntries(Object.entries(scope.env).filter(([key]) => !names.includes(key)));
  }
  const exports =
    name === "export" || (/^(declare|typeset|local)$/.test(name) && /^-\w*x/.test(command.args[0]?.text ?? ""));
  if (!exports && command.name) return;
  for (const { text } of exports ? command.args : command.prefix.filter((item) => item.type === "Assignment")) {
    const [, key, value] = /^["']?([A-Za-z_]\w*)(?:=(.*))?/s.exec(text) ?? [];
    if (!key || !(exports || key === "PATH" || key in scope.env)) continue;
    if (key === "PATH" && value !== undefined && !keepsPath(value)) scope.lost ??= "path";
    const isPlain = value !== undefined && /^[\w@%+:,./-]*$/.test(value);
    scope.env = {
      ...scope.env,
      [key]: isPlain ? value : scope.marks.add({ text: `$${key}`, kind: "variable" }, false),
    };
  }
}

/** The variables that stand before a command. */
export function assignedBy({ prefix }: Command, scope: Scope): Record<string, string> {
  const pairs = prefix.flatMap((item) =>
    item.type === "Assignment" && item.value.type === "Word" ? [[item.name, readWord(item.value, scope).value]] : [],
  );
  return Object.fromEntries(pairs);
}

export function keepsPath(written: string): boolean {
  return /\$\{?PATH\b/.test(written);
}

export function moved(cwd: string | undefined, target: Arg | null): string | undefined {
  if (!target || isRunTime(target.value) || target.value === "-") return undefined;
  if (isAbsolute(target.value)) return resolve(target.value);
  return cwd && resolve(cwd, target.value);
}
