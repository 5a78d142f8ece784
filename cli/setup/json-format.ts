import {
  createScanner,
  findNodeAtLocation,
  getNodeValue,
  type Node,
  type ParseError,
  parseTree,
  printParseErrorCode,
} from "jsonc-parser";
import { type Format, type KeyPath, lineEnding, withValue } from "./format.ts";

/** JSON with comments. jsonc-parser's own editor reformats neighbours and drops their comments, so it only reads. */
export const json: Format = { blank: "{}\n", parse: (text) => getNodeValue(treeOf(text)), set, remove };

function treeOf(text: string): Node {
  const errors: ParseError[] = [];
  const root = parseTree(text, errors, { allowTrailingComma: true });
  const [first] = errors;
  if (first)
    throw new Error(`line ${text.slice(0, first.offset).split("\n").length}: ${printParseErrorCode(first.error)}`);
  if (root?.type !== "object") throw new Error("it does not hold a JSON object");
  return root;
}

function set(text: string, path: KeyPath, value: unknown): string {
  const root = treeOf(text);
  const present = findNodeAtLocation(root, path);
  if (present) {
    const written = render(text, value, indentAt(text, present.offset));
    return text.slice(0, present.offset) + written + text.slice(endOf(present));
  }
  const parent = findNodeAtLocation(root, path.slice(0, -1));
  if (!parent) return set(text, path.slice(0, -1), withValue(undefined, path.slice(-1), value));
  const label = parent.type === "object" ? `${JSON.stringify(path.at(-1))}: ` : "";
  return append(text, parent, label, value);
}

function append(text: string, parent: Node, label: string, value: unknown): string {
  const last = parent.children?.at(-1);
  const at = text.slice(0, endOf(parent) - 1).trimEnd().length;
  const outer = indentAt(text, parent.offset);
  const spread = text.slice(at, endOf(parent)).includes("\n");
  const indent = last && spread ? indentAt(text, last.offset) : outer + indentUnit(text);
  const eol = lineEnding(text);
  const item =
    last && !spread ? ` ${label}${JSON.stringify(value)}` : eol + indent + label + render(text, value, indent);
  if (!last) return text.slice(0, at) + item + (spread ? "" : eol + outer) + text.slice(at);
  if (commaAfter(text, last) !== undefined) return `${text.slice(0, at)}${item},${text.slice(at)}`;
  return `${text.slice(0, endOf(last))},${text.slice(endOf(last), at)}${item}${text.slice(at)}`;
}

function remove(text: string, path: KeyPath): string {
  const found = findNodeAtLocation(treeOf(text), path);
  const node = found?.parent?.type === "property" ? found.parent : found;
  if (!node?.parent) return text;
  const { parent } = node;
  const previous = parent.children?.[parent.children.indexOf(node) - 1];
  const comma = commaAfter(text, node) ?? (previous && commaAfter(text, previous));
  const cut = (from: number, to: number): string =>
    comma !== undefined && comma >= from && comma < to
      ? text.slice(from, comma) + text.slice(comma + 1, to)
      : text.slice(from, to);
  const [lead, tail] = [cut(parent.offset + 1, node.offset), cut(endOf(node), endOf(parent) - 1)];
  // The line break before the item may be what ends a comment.
  const sharesLine = /\n\s*$/.test(lead) && !/^[ \t]*\r?\n/.test(tail);
  const inner = (sharesLine ? lead : lead.trimEnd()) + tail;
  return text.slice(0, parent.offset + 1) + (inner.trim() ? inner : "") + text.slice(endOf(parent) - 1);
}

function commaAfter(text: string, node: Node): number | undefined {
  const scanner = createScanner(text, true);
  scanner.setPosition(endOf(node));
  scanner.scan();
  return text[scanner.getTokenOffset()] === "," ? scanner.getTokenOffset() : undefined;
}

function render(text: string, value: unknown, indent: string): string {
  return JSON.stringify(value, undefined, indentUnit(text)).replaceAll("\n", lineEnding(text) + indent);
}

function indentAt(text: string, offset: number): string {
  return /^[ \t]*/.exec(text.slice(text.lastIndexOf("\n", offset) + 1))?.[0] ?? "";
}

function indentUnit(text: string): string {
  return /^[ \t]+(?=")/m.exec(text)?.[0] ?? "  ";
}

function endOf(node: Node): number {
  return node.offset + node.length;
}
