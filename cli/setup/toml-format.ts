import { parse, stringify, TomlError } from "smol-toml";
import { type Fields, isFields } from "../../protocol/wire.ts";
import { type Format, type KeyPath, lineEnding, valueAt, withValue } from "./format.ts";

/** One table header, one key with its value, or one line of neither. */
interface Statement {
  text: string;
  kind: "header" | "pair" | "other";
  /** From the root of the document. */
  path: KeyPath;
  table: KeyPath;
}

const KEY = /^(?:"(?:[^"\\]|\\.)*"|'[^']*'|[^"'=])+=[ \t]*/;

/** smol-toml writes no comments, so this edits statement by statement and uses it only to read. */
export const toml: Format = { blank: "", parse: read, set, remove };

function read(text: string): Fields {
  try {
    return parse(text, { integersAsBigInt: "asNeeded" });
  } catch (error) {
    throw error instanceof TomlError ? new Error(`line ${error.line}: ${error.message.split("\n")[0]}`) : error;
  }
}

function set(text: string, path: KeyPath, value: unknown): string {
  const all = statementsOf(text);
  const holder = all.find((statement) => statement.kind === "pair" && startsWith(path, statement.path));
  if (holder) {
    const whole = valueAt(withValue(read(text), path, value), holder.path);
    return all.map((statement) => (statement === holder ? rewrite(holder.text, whole) : statement.text)).join("");
  }
  const eol = lineEnding(text);
  const ended = (part: string): string => (part === "" || part.endsWith("\n") ? part : part + eol);
  const pair = (key: KeyPath): string => `${dotted(key)} = ${inline(value)}${eol}`;
  const parent = path.slice(0, -1);
  const sibling = all.findLast((other) => startsWith(other.path, parent) && startsWith(parent, other.table));
  if (!sibling) return `${ended(text)}${text ? eol : ""}[${dotted(parent)}]${eol}${pair(path.slice(-1))}`;
  const added = ended(sibling.text) + pair(path.slice(sibling.table.length));
  return all.map((statement) => (statement === sibling ? added : statement.text)).join("");
}

function remove(text: string, path: KeyPath): string {
  const all = statementsOf(text);
  const inlined = all.some((one) => one.kind === "pair" && one.path.length < path.length && startsWith(path, one.path));
  if (inlined) return set(text, path, undefined);
  const goes = (statement?: Statement): boolean => statement !== undefined && startsWith(statement.path, path);
  const isGap = ({ text: line }: Statement, next?: Statement): boolean =>
    !line.trim() && next?.kind === "header" && goes(next);
  return all.flatMap((one, index) => (goes(one) || isGap(one, all[index + 1]) ? [] : one.text)).join("");
}

function statementsOf(document: string): Statement[] {
  const statements: Statement[] = [];
  let table: KeyPath = [];
  let text = "";
  for (const line of document.split(/(?<=\n)/)) {
    text += line;
    if (!isComplete(text)) continue;
    const kind = /^\s*(#|$)/.test(text) ? "other" : /^\s*\[/.test(text) ? "header" : "pair";
    if (kind === "header") table = keysOf(read(text));
    const own = kind === "pair" ? keysOf(read(`${KEY.exec(text)?.[0]}0`)) : [];
    statements.push({ text, kind, table, path: kind === "other" ? [] : [...table, ...own] });
    text = "";
  }
  return statements;
}

/** Keeps the key as it is spelled, and the comment after the value. */
function rewrite(pair: string, value: unknown): string {
  const comment = [...pair.matchAll(/[ \t]*(#|\r?\n|$)/g)].find(({ index }) => isComplete(pair.slice(0, index)));
  return `${KEY.exec(pair)?.[0]}${inline(value)}${pair.slice(comment?.index ?? pair.length)}`;
}

function isComplete(text: string): boolean {
  try {
    return Boolean(read(text));
  } catch {
    return false;
  }
}

function inline(value: unknown): string {
  if (Array.isArray(value)) return `[${value.map(inline).join(", ")}]`;
  if (!isFields(value) || value instanceof Date) return stringify({ v: value }).slice("v = ".length).trimEnd();
  const pairs = Object.entries(value).map(([key, item]) => `${dotted([key])} = ${inline(item)}`);
  return pairs.length > 0 ? `{ ${pairs.join(", ")} }` : "{}";
}

function dotted(path: KeyPath): string {
  return path.map((key) => (/^[\w-]+$/.test(String(key)) ? key : JSON.stringify(key))).join(".");
}

function keysOf(value: unknown): KeyPath {
  const [entry] = isFields(value) ? Object.entries(value) : [];
  return entry ? [entry[0], ...keysOf(entry[1])] : [];
}

function startsWith(path: KeyPath, prefix: KeyPath): boolean {
  return prefix.every((key, index) => path[index] === key);
}
