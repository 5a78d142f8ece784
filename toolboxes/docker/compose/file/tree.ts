import { type ErrorCode, ToolcribError } from "../../../kit/index.ts";

/** Where a value was written. It survives anchors, `extends` and merging. */
export interface Origin {
  /** From the workspace. */
  file: string;
  line: number;
  /** Such as `services.web.ports[0]`. */
  key: string;
  /** Where its relative paths start. */
  folder: string;
}

/** A scalar keeps its text, since interpolation can stand for a number or a boolean too. */
export interface Node {
  value: string | null | Node[] | Map<string, Node>;
  origin: Origin;
  tag?: "!reset" | "!override";
}

export function placeOf({ file, line, key }: Origin): string {
  return `${file}:${line}${key && `: ${key.slice(0, 200)}`}`;
}

export function mistake(
  { origin }: Pick<Node, "origin">,
  message: string,
  code: ErrorCode = "INVALID_ARGUMENT",
): Error {
  return new ToolcribError(code, `${placeOf(origin)}: ${message}`);
}

export function textOf(node: Node): string {
  if (typeof node.value !== "string") throw mistake(node, "expected text.");
  if (node.value.includes("\0")) throw mistake(node, "it cannot hold a NUL character.");
  return node.value;
}

export function flagOf(node: Node | undefined): boolean {
  if (!node) return false;
  if (/^(true|yes|on|y)$/i.test(textOf(node))) return true;
  if (/^(false|no|off|n|)$/i.test(textOf(node))) return false;
  throw mistake(node, "expected true or false.");
}

export function countOf(node: Node): number {
  if (/^\d{1,9}$/.test(textOf(node))) return Number(node.value);
  throw mistake(node, "expected a whole number.");
}

export function nameOf(node: Node, name: string = textOf(node)): string {
  if (/^\w[\w.-]{0,127}$/.test(name)) return name;
  throw mistake(node, "a name holds up to 128 letters, digits, dots, hyphens and underscores.");
}

/** One text stands for a list of one. */
export function itemsOf(node: Node | undefined): Node[] {
  if (!node || node.value === null) return [];
  if (node.value instanceof Map) throw mistake(node, "expected a list.");
  return Array.isArray(node.value) ? node.value : [node];
}

export function entriesOf(node: Node | undefined): Map<string, Node> {
  if (!node || node.value === null) return new Map();
  if (node.value instanceof Map) return node.value;
  throw mistake(node, "expected a mapping.");
}

/** A key that is there and has a value. */
export function childOf(node: Node | undefined, key: string): Node | undefined {
  const child = entriesOf(node).get(key);
  return child?.value === null ? undefined : child;
}

/** A short form, such as `build: ./app`, as the mapping that it stands for. */
export function longForm(node: Node, key: string): Node {
  return typeof node.value === "string" ? { ...node, value: new Map([[key, { ...node, tag: undefined }]]) } : node;
}
