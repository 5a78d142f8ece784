import { itemsOf, mistake, type Node, textOf } from "./tree.ts";

const MILLISECONDS: Record<string, number> = { ns: 1e-6, us: 1e-3, µs: 1e-3, ms: 1, s: 1000, m: 60_000, h: 3_600_000 };
const SPAN = /(\d{1,9}(?:\.\d{1,9})?)(ns|us|µs|ms|s|m|h)/g;
const WORD_PART = /(\s+)|'([^']*)'|"((?:[^"\\]|\\.)*)"|\\(.)|([^\s'"\\]+)|./gs;

/** Such as `1m30s`, in milliseconds. */
export function durationOf(node: Node): number {
  const text = textOf(node);
  if (text !== "0" && (!text || text.replace(SPAN, ""))) throw mistake(node, "expected a time such as 10s or 1m30s.");
  const parts = [...text.matchAll(SPAN)].map(([, count, unit = ""]) => Number(count) * (MILLISECONDS[unit] ?? 0));
  return Math.ceil(parts.reduce((sum, part) => sum + part, 0));
}

/** Such as `64m` or `1gb`. */
export function sizeOf(node: Node): number {
  const [, count, unit = ""] = /^(\d{1,13}(?:\.\d{1,9})?) ?([kmg]?)i?b?$/.exec(textOf(node).toLowerCase()) ?? [];
  if (!count) throw mistake(node, "expected a size such as 64m.");
  return Math.round(Number(count) * 1024 ** ["", "k", "m", "g"].indexOf(unit));
}

/** A list as it is. Text is split at spaces outside quotes, and no shell sees it. */
export function wordsOf(node: Node): string[] {
  if (typeof node.value !== "string") return itemsOf(node).map(textOf);
  const words: string[] = [];
  let word: string | undefined;
  for (const [, space, single, double, escaped, plain] of `${textOf(node)} `.matchAll(WORD_PART)) {
    const part = single ?? double?.replace(/\\(["\\$`])/g, "$1") ?? escaped ?? plain;
    if (part !== undefined) word = escaped === "\n" ? word : (word ?? "") + part;
    else if (!space) throw mistake(node, "a quote is never closed.");
    else if (word !== undefined) {
      words.push(word);
      word = undefined;
    }
  }
  return word === undefined ? words : [...words, word];
}
