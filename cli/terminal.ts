import { createInterface } from "node:readline/promises";
import { stripVTControlCharacters } from "node:util";

const CODES = { bold: 1, dim: 2, red: 31, green: 32, yellow: 33 };

export type Style = keyof typeof CODES;

export function paint(style: Style, text: string): string {
  const coloured = process.stdout.isTTY && !process.env.NO_COLOR && process.env.TERM !== "dumb";
  return coloured && text ? `\x1b[${CODES[style]}m${text}\x1b[0m` : text;
}

/** Shows control and direction characters as escapes, so that text from a sandbox cannot drive the terminal. */
export function harmless(text: string): string {
  return text.replace(/[^\P{Cc}\n\t]|[\u200e\u200f\u202a-\u202e\u2066-\u2069]/gu, (character) => {
    return `\\u${character.charCodeAt(0).toString(16).padStart(4, "0")}`;
  });
}

export function oneLine(text: string): string {
  return harmless(text).replaceAll("\n", "\\n").replaceAll("\t", "\\t");
}

export function print(text: string): void {
  process.stdout.write(`${text}\n`);
}

export function printJson(value: unknown): void {
  print(JSON.stringify(value, undefined, 2));
}

/** Aligned columns. Further lines of a row's last cell stay under it. */
export function table(rows: string[][], indent = ""): string {
  const width = (cell = ""): number => stripVTControlCharacters(cell).length;
  const widths = (rows[0] ?? []).map((_, column) =>
    rows.reduce((widest, row) => Math.max(widest, width(row[column])), 0),
  );
  const lines = rows.map((row) => {
    const lead =
      indent +
      row
        .slice(0, -1)
        .map((cell, column) => cell + " ".repeat((widths[column] ?? 0) - width(cell) + 2))
        .join("");
    return (lead + (row.at(-1) ?? "").replaceAll("\n", `\n${" ".repeat(width(lead))}`)).trimEnd();
  });
  return lines.join("\n");
}

export function canAsk(): boolean {
  return process.stdin.isTTY === true && process.stderr.isTTY === true;
}

/** Anything but a yes is a no. */
export async function confirm(question: string): Promise<boolean> {
  return /^y(es)?$/i.test(await readAnswer(`${question} [y/N] `));
}

/** Empty at the end of input. */
export async function readAnswer(prompt: string): Promise<string> {
  const terminal = createInterface({ input: process.stdin, output: process.stderr });
  try {
    const closed = new Promise<string>((resolve) => terminal.once("close", () => resolve("")));
    return (await Promise.race([terminal.question(prompt), closed])).trim();
  } finally {
    terminal.close();
  }
}
