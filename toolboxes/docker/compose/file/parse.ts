import { type Alias, isAlias, isMap, isScalar, isSeq, LineCounter, parseDocument, visit, type YAMLMap } from "yaml";
import { messageOf } from "../../../../protocol/errors.ts";
import { mistake, type Node, type Origin } from "./tree.ts";

/** A few anchors that name each other can stand for billions of values. */
const MAX_VALUES = 200_000;
const MAX_DEPTH = 50;
const NULL = /^(~|null|Null|NULL|)$/;

/** The file's values with their lines. Aliases and `<<` are expanded. */
export function parseTree(text: string, start: Origin): Node {
  const lines = new LineCounter();
  const at = (offset: number, key: string): Origin => ({ ...start, line: lines.linePos(offset).line, key });
  const { contents, targets } = readDocument(text, lines, start);
  let count = 0;

  function convert(given: unknown, origin: Origin, depth: number): Node {
    if (++count > MAX_VALUES) throw mistake({ origin }, `the file holds over ${MAX_VALUES} values. Use fewer aliases.`);
    if (depth > MAX_DEPTH) throw mistake({ origin }, `it is over ${MAX_DEPTH} levels deep, or refers to itself.`);
    const source = isAlias(given) ? targets.get(given) : given;
    if (isAlias(given) && !source) throw mistake({ origin }, `no anchor &${given.source} comes before this alias.`);
    if (!isScalar(source) && !isSeq(source) && !isMap(source)) return { value: null, origin };
    const tag = source.tag === "!reset" || source.tag === "!override" ? source.tag : undefined;
    if (isMap(source)) return { value: convertMap(source, origin, depth + 1), origin, tag };
    if (isSeq(source)) {
      const value = source.items.map((item, index) =>
        convert(item, at(offsetOf(item), `${origin.key}[${index}]`), depth + 1),
      );
      return { value, origin, tag };
    }
    const value = source.source ?? "";
    const isNull = source.type === "PLAIN" && NULL.test(value) && !source.tag?.endsWith(":str");
    return { value: isNull ? null : value, origin, tag };
  }

  function convertMap({ items }: YAMLMap, origin: Origin, depth: number): Map<string, Node> {
    const entries = new Map<string, Node>();
    const own = new Set<string>();
    for (const { key, value } of items) {
      const here = at(offsetOf(key), origin.key);
      const name = isScalar(key) ? key.source : convert(key, here, depth).value;
      if (typeof name !== "string") throw mistake({ origin: here }, "a key must be text.");
      if (name === "<<") {
        for (const base of isSeq(value) ? value.items : [value]) {
          const inherited = convert(base, here, depth).value;
          if (!(inherited instanceof Map)) throw mistake({ origin: here }, "<< takes a mapping, or a list of them.");
          for (const [other, node] of inherited) if (!entries.has(other)) entries.set(other, node);
        }
        continue;
      }
      const child = convert(value, { ...here, key: origin.key ? `${origin.key}.${name}` : name }, depth);
      if (own.has(name)) throw mistake(child, "this key is there twice. Remove one.");
      own.add(name);
      entries.set(name, child);
    }
    return entries;
  }

  return convert(contents, start, 0);
}

function readDocument(
  text: string,
  lineCounter: LineCounter,
  start: Origin,
): { contents: unknown; targets: Map<Alias, unknown> } {
  let line = start.line;
  try {
    // The library's own check for repeated keys, and its search for an alias's anchor, take quadratic time.
    const document = parseDocument(text, { lineCounter, schema: "failsafe", uniqueKeys: false, prettyErrors: false });
    const [error] = document.errors;
    if (error) {
      line = lineCounter.linePos(error.pos[0]).line;
      throw error.code === "MULTIPLE_DOCS" ? new Error("it holds several documents") : error;
    }
    const anchors = new Map<string, unknown>();
    const targets = new Map<Alias, unknown>();
    visit(document, {
      Alias: (_, alias) => void targets.set(alias, anchors.get(alias.source)),
      Value: (_, node) => void (node.anchor && anchors.set(node.anchor, node)),
    });
    return { contents: document.contents, targets };
  } catch (error) {
    throw mistake({ origin: { ...start, line } }, `this is not valid YAML (${messageOf(error).slice(0, 200)}).`);
  }
}

function offsetOf(source: unknown): number {
  return (source as { range?: number[] } | null)?.range?.[0] ?? 0;
}
