import { readFileSync, statSync } from "node:fs";
import { type Document, isMap, isNode, isScalar, isSeq, LineCounter, parseDocument, type YAMLError } from "yaml";
import { z } from "zod";
import { messageOf, ToolcribError } from "../protocol/errors.ts";
import { didYouMean } from "../text/did-you-mean.ts";

export type KeyPath = readonly PropertyKey[];

export interface YamlFile<Value> {
  file: string;
  value: Value;
  /** `file:line` of a key, or of the nearest key above it. */
  locate(path: KeyPath): string;
}

const MAX_BYTES = 1024 * 1024;

declare const BUILT_YAML: [text: string, value: unknown][] | undefined;

/** The built-in manifests and profiles as the build parsed them, by their text. Parsing them slowed every start. */
const PARSED = new Map(typeof BUILT_YAML === "object" ? BUILT_YAML : []);

/** Reads and validates a YAML file. Every error gives the file, the line and the key. */
export function readYamlFile<Schema extends z.ZodType>(file: string, schema: Schema): YamlFile<z.output<Schema>> {
  const text = readText(file);
  const known = PARSED.has(text) ? schema.safeParse(PARSED.get(text)) : undefined;
  if (!known?.success) return parseYaml(file, text, schema);
  return { file, value: known.data, locate: (path) => parseYaml(file, text, schema).locate(path) };
}

/** Decodes UTF-8, or UTF-16 with or without a byte-order mark. */
export function readText(file: string): string {
  let bytes: Buffer;
  try {
    const stats = statSync(file);
    if (!stats.isFile() || stats.size > MAX_BYTES) throw new Error("it is not a regular file of at most 1 MiB");
    bytes = readFileSync(file);
  } catch (error) {
    throw invalid(`${file}: cannot be read (${messageOf(error)}). Fix or remove it.`);
  }
  const bigEndian = (bytes[0] === 0xfe && bytes[1] === 0xff) || (bytes[0] === 0 && bytes[1] !== 0);
  const littleEndian = (bytes[0] === 0xff && bytes[1] === 0xfe) || (bytes[0] !== 0 && bytes[1] === 0);
  try {
    const decoder = new TextDecoder(bigEndian ? "utf-16be" : littleEndian ? "utf-16le" : "utf-8", { fatal: true });
    const text = decoder.decode(bytes);
    if (text.includes("\0")) throw new Error("UTF-32");
    return text.replace(/\r\n?/g, "\n");
  } catch {
    const line =
      bytes
        .toString()
        .split("\n")
        .findIndex((text) => text.includes("\ufffd")) + 1 || 1;
    throw invalid(`${file}:${line}: the text is neither UTF-8 nor UTF-16. Save the file as UTF-8.`);
  }
}

export function parseYaml<Schema extends z.ZodType>(
  file: string,
  text: string,
  schema: Schema,
): YamlFile<z.output<Schema>> {
  const lineCounter = new LineCounter();
  const document = parseDocument(text, { lineCounter, prettyErrors: false, merge: true });
  const at = (offset: number): string => `${file}:${lineCounter.linePos(offset).line}`;
  const [syntax] = document.errors;
  if (syntax) throw invalid(`${at(syntax.pos[0])}: ${syntaxAdvice(syntax, text)}`);
  keepVersionsAsWritten(document);
  const locate = (path: KeyPath): string => at(offsetOf(document.contents, path));
  const parsed = schema.safeParse(plainValue(document, file));
  if (parsed.success) return { file, value: parsed.data, locate };
  throw invalid(parsed.error.issues.flatMap((issue) => describeIssue(issue, schema, locate)).join("\n"));
}

function invalid(message: string): ToolcribError {
  return new ToolcribError("INVALID_ARGUMENT", message);
}

function plainValue(document: Document, file: string): unknown {
  try {
    return document.toJS() ?? {};
  } catch (error) {
    throw invalid(`${file}: ${messageOf(error)}. A value that starts with * needs quotes.`);
  }
}

function syntaxAdvice(error: YAMLError, text: string): string {
  const line = text.slice(text.lastIndexOf("\n", error.pos[0]) + 1).split("\n", 1)[0] ?? "";
  if (error.code === "MULTIPLE_DOCS") return "the file holds several YAML documents. Give each its own folder.";
  if (/^```/m.test(text)) return "not valid YAML: the file holds a Markdown fence. Remove the ``` lines.";
  // The parser may stumble only on a later line.
  const spaced = text.split("\n").findIndex((any) => /^[^#"']*\u00a0/.test(any)) + 1;
  if (spaced > 0) return `not valid YAML: line ${spaced} holds a no-break space. Type a plain space instead.`;
  const hint = /[[,]\s*\$\{/.test(line) ? " Inside [ ], a path with ${…} needs quotes." : "";
  return `not valid YAML: ${error.message}.${hint}`;
}

/** YAML reads `version: 1.10` as the number 1.1. */
function keepVersionsAsWritten(document: Document): void {
  for (const path of [["version"], ["agent", "version"], ["name"]]) {
    const node = isMap(document.contents) ? document.getIn(path, true) : undefined;
    if (isScalar(node) && typeof node.value === "number") node.value = node.source;
  }
}

function offsetOf(node: unknown, [key, ...rest]: KeyPath, fallback = 0): number {
  if (isMap(node)) {
    const pair = node.items.find((item) => isScalar(item.key) && String(item.key.value) === key);
    if (pair && isScalar(pair.key)) return offsetOf(pair.value, rest, pair.key.range?.[0] ?? fallback);
  }
  const item = isSeq(node) && typeof key === "number" ? node.items[key] : undefined;
  return isNode(item) ? offsetOf(item, rest, item.range?.[0] ?? fallback) : fallback;
}

function describeIssue(issue: z.core.$ZodIssue, schema: z.ZodType, locate: (path: KeyPath) => string): string[] {
  if (issue.code === "unrecognized_keys") {
    const known = keysAt(schema, issue.path);
    return issue.keys.map((key) => {
      const advice = didYouMean(key, known) || ` Valid keys: ${known.join(", ")}.`;
      return `${locate([...issue.path, key])}: unknown key "${[...issue.path, key].join(".")}".${advice}`;
    });
  }
  return [`${locate(issue.path)}: ${issue.path.join(".") || "the file"}: ${problemOf(issue)}.`];
}

export function problemOf({ message }: z.core.$ZodIssue): string {
  return message.endsWith("received undefined")
    ? "this key is required"
    : message.replace(/^Invalid (input|option): /, "");
}

export function keysAt(schema: z.ZodType, path: KeyPath): string[] {
  type Node = z.core.JSONSchema.JSONSchema;
  let node: Node | undefined = z.toJSONSchema(schema, { unrepresentable: "any" });
  for (const key of path) {
    const next: unknown = node?.properties?.[String(key)] ?? node?.items ?? node?.additionalProperties;
    node = typeof next === "object" ? (next as Node) : undefined;
    node = node?.anyOf?.find((choice) => choice.properties) ?? node;
  }
  return Object.keys(node?.properties ?? {});
}
