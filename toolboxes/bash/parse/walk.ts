import { type Command, forEachChild, type ParsedScript, type Pipeline, parse, type SyntaxNode } from "unbash";
import { applyBuiltin, assignedBy, deeper, keepsPath, moved, type Scope } from "./scope.ts";
import { Marks, type Source } from "./source.ts";
import { isConsumedAfter, isConsumedBy, redirectsInput } from "./streams.ts";
import { type Arg, literal, readInput, readOutput, readWord } from "./words.ts";
import { type Inner, isWrapper, unwrap } from "./wrappers.ts";

export interface Subject {
  script: string;
  stdin?: string;
  cwd: string;
  workspace: string;
  owned: string[];
}

/** One place where a script runs one of the names. */
export interface Use {
  binary: string;
  name: Arg;
  args: Arg[];
  scope: Scope;
  /** Another program starts it, so it has to stay one command. */
  wrapped: boolean;
}

export interface Walk {
  subject: Subject;
  source: Source;
  marks: Marks;
  uses: Use[];
  /** The position and the parser's message. */
  syntaxError?: string;
  tooComplex?: boolean;
}

const MAX_USES = 1000;
/** Sums and variables with nothing nested or quoted in them. */
const FLAT_EXPANSION = /\$\(\([\w $+*/%<>=!&|^~?:,-]*\)\)|\$\{\w+\}/g;

/** Finds every use of the owned names that can be read from the script. */
export function walkScript(subject: Subject): Walk {
  const walk: Walk = { subject, source: { text: subject.script, edits: [] }, marks: new Marks(), uses: [] };
  const { source, marks } = walk;
  const input = subject.stdin === undefined ? undefined : literal(subject.stdin);
  const scope = {
    source,
    marks,
    cwd: subject.cwd,
    functions: new Set<string>(),
    env: {},
    input,
    consumed: false,
    depth: 0,
  };
  try {
    visit(parse(subject.script), scope, walk);
  } catch (error) {
    if (!(error instanceof RangeError)) throw error;
    walk.tooComplex = true;
  }
  return walk;
}

/** `"$prefix"/git` names git whatever the prefix is. */
export function leafName(value: string): string {
  return value.slice(value.lastIndexOf("/") + 1);
}

function visit(node: SyntaxNode, scope: Scope, walk: Walk): void {
  // The parser takes a word apart only when asked, and that is most of the work on a long script.
  if ((node.type === "Word" || node.type === "Assignment") && !mayHoldCommand(node.text)) return;
  const visitChildren = (inner: Scope): void => forEachChild(node, (child) => visit(child, inner, walk));
  switch (node.type) {
    case "Script":
      return visitScript(node, { ...deeper(scope), ...(node.source !== undefined && { source: undefined }) }, walk);
    case "Subshell":
      return visitChildren({ ...scope });
    case "Statement":
      return visitChildren(node.background ? { ...scope } : scope);
    case "Function":
      return visitChildren({ ...scope, input: undefined, cwd: undefined });
    case "CommandExpansion":
    case "ArithmeticCommandExpansion":
    case "ProcessSubstitution":
      return visitChildren({ ...scope, consumed: true });
    case "While":
      // What feeds a loop is for its `read`.
      return changing(scope, { fed: false }, visitChildren);
    case "Redirected":
      return changing(scope, streamsOf(node, scope), visitChildren);
    case "Pipeline":
      return visitPipeline(node, scope, walk);
    case "Command":
      visitChildren(scope);
      return visitCommand(node, scope, walk);
    default:
      visitChildren(scope);
  }
}

function mayHoldCommand(word: string): boolean {
  const brackets = /[`({[]/;
  return brackets.test(word) && brackets.test(word.replace(FLAT_EXPANSION, ""));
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

function noteErrors(script: ParsedScript, walk: Walk): void {
  const [error] = script.errors ?? [];
  if (!error) return;
  if (script.errors?.some(({ message }) => /nesting|depth/i.test(message))) throw new RangeError(error.message);
  const lines = walk.subject.script.slice(0, error.pos).split("\n");
  walk.syntaxError ??= `line ${lines.length}, column ${(lines.at(-1)?.length ?? 0) + 1}: ${error.message}`;
}

type Streams = Pick<Scope, "input" | "fed" | "consumed">;

function streamsOf(node: Pick<Command, "redirects">, scope: Scope): Streams {
  const consumed = isConsumedAfter(node.redirects, scope.consumed);
  const { input, fed } = redirectsInput(node.redirects) ? { input: readInput(node, scope), fed: true } : scope;
  return { input, fed, consumed };
}

/** The scope stays the same one, since a `cd` in a group outlasts the group. */
function changing(scope: Scope, change: Partial<Streams>, work: (scope: Scope) => void): void {
  const { input, fed, consumed } = scope;
  work(Object.assign(scope, change));
  Object.assign(scope, { input, fed, consumed });
}

function visitPipeline({ commands }: Pipeline, scope: Scope, walk: Walk): void {
  for (const [index, command] of commands.entries()) {
    const previous = commands[index - 1];
    const piped = previous && {
      input: previous.type === "Command" ? readOutput(previous, scope) : undefined,
      fed: true,
    };
    const consumed = isConsumedBy(commands.slice(index + 1), scope.consumed);
    visit(command, commands.length === 1 ? scope : { ...scope, ...piped, consumed }, walk);
  }
}

function visitCommand(command: Command, scope: Scope, walk: Walk): void {
  const name = command.name && readWord(command.name, scope);
  if (name && scope.functions.has(name.value)) return;
  applyBuiltin(name?.value ?? "", command, scope);
  const binary = leafName(name?.value ?? "");
  if (!name || (!walk.subject.owned.includes(binary) && !isWrapper(binary))) return;
  const own = withVariables({ ...scope, ...streamsOf(command, scope) }, assignedBy(command, scope));
  inspect([name, ...command.args.map((word) => readWord(word, scope))], own, walk, false);
}

function withVariables(scope: Scope, env: Record<string, string> = {}): Scope {
  const losesPath = env.PATH !== undefined && !keepsPath(scope.marks.show(env.PATH));
  return { ...scope, env: { ...scope.env, ...env }, lost: scope.lost ?? (losesPath ? "path" : undefined) };
}

function inspect([name, ...args]: Arg[], scope: Scope, walk: Walk, wrapped: boolean): void {
  if (!name) return;
  const binary = leafName(name.value);
  if (walk.subject.owned.includes(binary)) {
    if (walk.uses.length < MAX_USES) walk.uses.push({ binary, name, args, scope, wrapped });
    return;
  }
  for (const inner of unwrap(binary, args, scope.input)) {
    const cwd = inner.chdir === undefined ? scope.cwd : moved(scope.cwd, inner.chdir);
    const lost = scope.lost === "variables" ? scope.lost : (inner.loses ?? scope.lost);
    const next = withVariables({ ...deeper(scope), cwd, lost }, inner.env);
    if ("argv" in inner)
      inspect(filledIn(inner, next), binary === "xargs" ? { ...next, input: undefined, fed: false } : next, walk, true);
    else visitText(inner.script, binary === "eval" ? next : { ...next, functions: new Set() }, walk);
  }
}

function filledIn({ argv, token, appends }: Inner & { argv: Arg[] }, { marks }: Scope): Arg[] {
  if (appends) return [...argv, literal(marks.add({ text: "{}", kind: "appended" }, true))];
  if (!token) return argv;
  const mark = marks.add({ text: token.text, kind: "token" }, token.several);
  return argv.map((arg) => ({ ...arg, value: arg.value.replaceAll(token.text, mark) }));
}

function visitText(script: Arg, scope: Scope, walk: Walk): void {
  // Errors in text for another shell are that shell's to report.
  const { syntaxError } = walk;
  const source = script.at && { text: script.value, edits: [], within: { ...script.at, asWord: !script.isBody } };
  const streams = script === scope.input && { input: undefined, fed: false };
  visit(parse(script.value), { ...scope, ...streams, source }, walk);
  walk.syntaxError = syntaxError;
}
