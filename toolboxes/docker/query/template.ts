import { isFields } from "../../../protocol/wire.ts";
import { ToolcribError } from "../../kit/index.ts";

type Value = unknown;
export type Template = (dot: Value) => string;
type Expression = (dot: Value) => Value;

const ACTION = /(?:\s*\{\{- |\{\{)(.*?)(?: -\}\}\s*|\}\})/s;
const TOKEN = /"(?:\\.|[^"\\])*"|`[^`]*`|[()|]|[^\s()|]+/g;

const FUNCTIONS = new Map<string, (...values: Value[]) => Value>([
  ["json", (value) => JSON.stringify(value ?? null)],
  ["lower", (value) => print(value).toLowerCase()],
  ["upper", (value) => print(value).toUpperCase()],
  ["join", (list, separator) => itemsOf(list).map(print).join(print(separator))],
  ["len", (value) => (typeof value === "string" ? value : itemsOf(value)).length],
  ["println", (...values) => `${values.map(print).join(" ")}\n`],
  ["eq", (first, ...others) => others.includes(first)],
  ["index", (value, ...keys) => keys.reduce((outer: Value, key) => entryOf(outer, print(key)) ?? "", value)],
]);

/** The part of Go's templates that `--format` mostly holds: fields, a few functions, `range` and `if`. */
export function compileTemplate(text: string): Template {
  const pieces = text.split(ACTION).entries();
  const block = (): { render: Template; closer?: string } => {
    const parts: Template[] = [];
    const render: Template = (dot) => parts.map((part) => part(dot)).join("");
    for (const [index, piece] of pieces) {
      const action = piece.trim();
      if (index % 2 === 0 && piece.includes("{{")) throw unknown("{{ without }}");
      if (index % 2 === 0) parts.push(() => piece);
      else if (action === "end" || action === "else") return { render, closer: action };
      else parts.push(compileAction(action));
    }
    return { render };
  };
  const compileAction = (action: string): Template => {
    const [, keyword, rest = ""] = /^(?:(range|if)\s)?(.*)$/s.exec(action) ?? [];
    const tokens = [...(rest.match(TOKEN) ?? [])];
    const value = pipeline(tokens);
    if (tokens.length > 0) throw unknown(action);
    if (!keyword) return (dot) => print(value(dot));
    const body = block();
    const otherwise = body.closer === "else" ? block() : undefined;
    if ((otherwise ?? body).closer !== "end") throw unknown(`${action} without an end`);
    return (dot) => {
      const found = value(dot);
      if (typeof found === "object" ? itemsOf(found).length === 0 : !found) return otherwise?.render(dot) ?? "";
      return keyword === "if" ? body.render(dot) : itemsOf(found).map(body.render).join("");
    };
  };
  const { render, closer } = block();
  if (closer) throw unknown(closer);
  return render;
}

/** Takes tokens from the front, up to a closing parenthesis. */
function pipeline(tokens: string[], piped?: Expression): Expression {
  const call = FUNCTIONS.get(tokens[0] ?? "");
  if (call) tokens.shift();
  const operands: Expression[] = [];
  while (tokens[0] && !/^[|)]$/.test(tokens[0])) operands.push(operand(tokens));
  if (piped) operands.push(piped);
  if (!call && operands.length !== 1) throw unknown("a call of a field");
  const value: Expression = (dot) => (call ?? ((only) => only))(...operands.map((each) => each(dot)));
  return tokens[0] === "|" && tokens.shift() ? pipeline(tokens, value) : value;
}

function operand(tokens: string[]): Expression {
  const token = tokens.shift() ?? "";
  if (token === "(") {
    const inner = pipeline(tokens);
    if (tokens.shift() !== ")") throw unknown("an open parenthesis");
    const path = /^\.\w/.test(tokens[0] ?? "") ? (tokens.shift() ?? "") : "";
    return (dot) => fieldAt(inner(dot), path);
  }
  if (/^(\.|(\.\w+)+)$/.test(token)) return (dot) => fieldAt(dot, token);
  if (/^`.*`$/s.test(token)) return () => token.slice(1, -1);
  if (/^("([^"\\]|\\["\\nt])*"|0|[1-9]\d*|true|false)$/.test(token)) return () => JSON.parse(token);
  throw unknown(token);
}

function fieldAt(dot: Value, path: string): Value {
  const names = path.split(".").filter(Boolean);
  return names.reduce((outer: Value, name) => {
    const value = entryOf(outer, name);
    if (value !== undefined) return value;
    const known = isFields(outer) ? ` There are: ${Object.keys(outer).join(", ")}.` : "";
    throw new ToolcribError("FAILED", `The format asks for ${path}, and there is no ${name}.${known}`);
  }, dot);
}

function entryOf(outer: Value, key: string): Value {
  return typeof outer === "object" && outer && Object.hasOwn(outer, key) ? Reflect.get(outer, key) : undefined;
}

function itemsOf(value: Value): Value[] {
  return typeof value === "object" && value ? Object.values(value) : [];
}

/** As Go prints it. */
function print(value: Value): string {
  if (Array.isArray(value)) return `[${value.map(print).join(" ")}]`;
  if (!isFields(value)) return String(value ?? "<nil>");
  const keys = Object.keys(value).sort();
  return `map[${keys.map((key) => `${key}:${print(value[key])}`).join(" ")}]`;
}

function unknown(what: string): ToolcribError {
  return new ToolcribError(
    "INVALID_ARGUMENT",
    `The format has ${what}, which is not supported. It can hold fields, range, if, ${[...FUNCTIONS.keys()].join(", ")}. For more, use --format json and jq.`,
  );
}
