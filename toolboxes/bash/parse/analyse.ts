import { isAbsolute, relative, resolve } from "node:path";
import { type Command, forEachChild, type ParsedScript, type Pipeline, parse, type SyntaxNode } from "unbash";
import type { RefusedCommand } from "../../../protocol/wire.ts";
import { type Arg, literal, readInput, readOutput, readWord } from "./words.ts";
import { isWrapper, unwrap } from "./wrappers.ts";

export interface Subject {
  script: string;
  stdin?: string;
  cwd: string;
  workspace: string;
  owned: string[];
}

export interface Analysis {
  refused: RefusedCommand[];
  /** The position and the parser's message. */
  syntaxError?: string;
  tooComplex?: boolean;
}

/** What one shell process knows. A subshell gets a copy. */
interface Scope {
  /** Unset once it depends on something known only at run time. */
  cwd?: string;
  functions: ReadonlySet<string>;
  /** Text on standard input, when it is known. */
  input?: Arg;
  depth: number;
}

interface Walk {
  subject: Subject;
  analysis: Analysis;
}

/** Scripts within scripts: substitutions, `sh -c`, `eval` and wrappers. */
const MAX_DEPTH = 64;
const MAX_REFUSED = 1000;

/** Finds every use of an owned binary by a name that can be read from the script. */
export function analyse(subject: Subject): Analysis {
  const analysis: Analysis = { refused: [] };
  const input = subject.stdin === undefined ? undefined : literal(subject.stdin);
  try {
    visit(parse(subject.script), { cwd: subject.cwd, functions: new Set(), input, depth: 0 }, { subject, analysis });
  } catch (error) {
    if (!(error instanceof RangeError)) throw error;
    analysis.tooComplex = true;
  }
  return analysis;
}

function visit(node: SyntaxNode, scope: Scope, walk: Walk): void {
  const visitChildren = (inner: Scope): void => forEachChild(node, (child) => visit(child, inner, walk));
  switch (node.type) {
    case "Script":
      return visitScript(node, deeper(scope), walk);
    case "Subshell":
      return visitChildren({ ...scope });
    case "Statement":
      return visitChildren(node.background ? { ...scope } : scope);
    case "Function":
      return visitChildren({ ...scope, input: undefined });
    case "Redirected":
      return withInput(scope, readInput(node), () => visitChildren(scope));
    case "Pipeline":
      return visitPipeline(node, scope, walk);
    case "Command":
      visitChildren(scope);
      return visitCommand(node, scope, walk);
    default:
      visitChildren(scope);
  }
}

function visitScript(script: ParsedScript, scope: Scope, walk: Walk): void {
  noteErrors(script, walk);
  for (const statement of script.commands) {
    visit(statement, scope, walk);
    // Only a definition that is sure to have run hides the binary of the same name.
    const name = statement.command.type === "Function" && !statement.background ? statement.command.name.value : "";
    if (walk.subject.owned.includes(name)) scope.functions = new Set([...scope.functions, name]);
  }
}

function noteErrors(script: ParsedScript, { subject, analysis }: Walk): void {
  const [error] = script.errors ?? [];
  if (!error) return;
  if (script.errors?.some(({ message }) => /nesting|depth/i.test(message))) throw new RangeError(error.message);
  const lines = subject.script.slice(0, error.pos).split("\n");
  analysis.syntaxError ??= `line ${lines.length}, column ${(lines.at(-1)?.length ?? 0) + 1}: ${error.message}`;
}

function deeper(scope: Scope): Scope {
  if (scope.depth >= MAX_DEPTH) throw new RangeError("nested too deeply");
  return { ...scope, depth: scope.depth + 1 };
}

function withInput(scope: Scope, input: Arg | undefined, work: () => void): void {
  const before = scope.input;
  scope.input = input ?? before;
  work();
  scope.input = before;
}

function visitPipeline({ commands }: Pipeline, scope: Scope, walk: Walk): void {
  for (const [index, command] of commands.entries()) {
    const previous = commands[index - 1];
    const input = previous ? (previous.type === "Command" ? readOutput(previous) : undefined) : scope.input;
    visit(command, commands.length === 1 ? scope : { ...scope, input }, walk);
  }
}

function visitCommand(command: Command, scope: Scope, walk: Walk): void {
  if (!command.name) return;
  const name = readWord(command.name);
  if (scope.functions.has(name.value)) return;
  if (["cd", "pushd", "popd"].includes(name.value)) {
    scope.cwd = moved(scope.cwd, command.args.map(readWord).find(({ value }) => !/^(-[LP]|--)$/.test(value)) ?? null);
    return;
  }
  const binary = leafName(name);
  if (!walk.subject.owned.includes(binary) && !isWrapper(binary)) return;
  const assigned = command.prefix.flatMap((item) =>
    item.type === "Assignment" && item.value.type === "Word" ? [[item.name, item.value.value]] : [],
  );
  const fromFile = command.redirects.some(({ operator }) => operator === "<");
  const input = readInput(command) ?? (fromFile ? undefined : scope.input);
  inspect([name, ...command.args.map(readWord)], Object.fromEntries(assigned), { ...scope, input }, walk);
}

function inspect([name, ...args]: Arg[], env: Record<string, string>, scope: Scope, walk: Walk): void {
  if (!name) return;
  const binary = leafName(name);
  if (walk.subject.owned.includes(binary)) return refuse({ binary, env }, args, scope, walk);
  for (const inner of unwrap(binary, args, scope.input)) {
    const next = { ...deeper(scope), cwd: inner.chdir === undefined ? scope.cwd : moved(scope.cwd, inner.chdir) };
    if ("argv" in inner) inspect(inner.argv, { ...env, ...inner.env }, next, walk);
    else {
      // Errors in text for another shell are that shell's to report.
      const { syntaxError } = walk.analysis;
      const input = inner.script === scope.input?.value ? undefined : scope.input;
      visit(parse(inner.script), { ...next, input, functions: binary === "eval" ? scope.functions : new Set() }, walk);
      walk.analysis.syntaxError = syntaxError;
    }
  }
}

function refuse(
  command: Pick<RefusedCommand, "binary" | "env">,
  args: Arg[],
  scope: Scope,
  { subject, analysis }: Walk,
): void {
  if (analysis.refused.length >= MAX_REFUSED) return;
  const indexes = (test: (arg: Arg) => boolean): number[] => args.flatMap((arg, index) => (test(arg) ? [index] : []));
  analysis.refused.push({
    ...command,
    args: args.map(({ value }) => value),
    dynamic: indexes(({ known }) => !known),
    globs: indexes(({ glob }) => glob),
    cwd: scope.cwd && (relative(subject.workspace, scope.cwd) || "."),
    stdin: scope.input?.known && analysis.refused.length < 10 ? scope.input.value : undefined,
  });
}

/** `"$prefix"/git` names git whatever the prefix is. An expansion's own text never ends in a bare name. */
function leafName({ value }: Arg): string {
  return value.slice(value.lastIndexOf("/") + 1);
}

function moved(cwd: string | undefined, target: Arg | null): string | undefined {
  if (!target?.known || target.glob || target.value === "-") return undefined;
  if (isAbsolute(target.value)) return resolve(target.value);
  return cwd && resolve(cwd, target.value);
}
