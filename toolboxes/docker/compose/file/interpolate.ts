import type { Review } from "./review.ts";
import { mistake, type Node, type Origin } from "./tree.ts";

export type Variables = ReadonlyMap<string, string>;

export interface Scope {
  lookUp(name: string): string | undefined;
  review: Review;
}

const MAX_NESTING = 20;
const BRACED = /^([A-Za-z_]\w*)(?:(:?)([-?+])(.*))?$/s;

/** Fills in every value of a file. Keys stay as they are, and so does an extension at the top. */
export function interpolateTree(node: Node, scope: Scope): Node {
  const { value, origin } = node;
  if (value === null || origin.key.startsWith("x-")) return node;
  if (typeof value === "string") return { ...node, value: interpolate(value, origin, scope) };
  if (Array.isArray(value)) return { ...node, value: value.map((item) => interpolateTree(item, scope)) };
  return { ...node, value: new Map([...value].map(([key, child]) => [key, interpolateTree(child, scope)])) };
}

export function interpolate(text: string, origin: Origin, scope: Scope, depth = 0): string {
  if (depth > MAX_NESTING) throw mistake({ origin }, `variables are nested over ${MAX_NESTING} deep.`);
  const start = /\$(\$|\{|[A-Za-z_]\w*)/g;
  let result = "";
  let done = 0;
  for (let found = start.exec(text); found; found = start.exec(text)) {
    const [, first = ""] = found;
    let expression = first;
    if (first === "{") {
      const end = closingBrace(text, start.lastIndex);
      expression = end < 0 ? "" : text.slice(start.lastIndex, end);
      start.lastIndex = end + 1;
    }
    const value = first === "$" ? "$" : evaluate(expression, origin, scope, depth);
    scope.review.spend(value.length, origin);
    result += text.slice(done, found.index) + value;
    done = start.lastIndex;
  }
  return result + text.slice(done);
}

function evaluate(expression: string, origin: Origin, scope: Scope, depth: number): string {
  const [, name, colon, operator, rest = ""] = BRACED.exec(expression) ?? [];
  if (!name) throw mistake({ origin }, "write ${NAME} or ${NAME:-default}, or $$ for a dollar sign.");
  const value = scope.lookUp(name);
  const isSet = colon ? Boolean(value) : value !== undefined;
  const other = (): string => interpolate(rest, origin, scope, depth + 1);
  if (operator === "+") return isSet ? other() : "";
  if (isSet) return value ?? "";
  if (operator === "-") return other();
  if (operator === "?") {
    throw mistake({ origin }, `${name} is required${rest && ` (${other()})`}. Set it in .env, or in "variables".`);
  }
  scope.review.unset.add(name);
  return "";
}

function closingBrace(text: string, from: number): number {
  for (let at = from, open = 1; at < text.length; at++) {
    if (text[at] === "{") open++;
    if (text[at] === "}" && --open === 0) return at;
  }
  return -1;
}
