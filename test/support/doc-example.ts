import { readFileSync } from "node:fs";
import { resolve } from "node:path";

/** The code block of docs/writing-a-toolbox.md whose first line is a comment with this file name. */
export function docExample(name) {
  const page = readFileSync(resolve(import.meta.dirname, "../../docs/writing-a-toolbox.md"), "utf8");
  const blocks = [...page.matchAll(/^```\w+\n(.*?)^```$/gms)].map(([, code]) => code);
  const block = blocks.find((code) => code.split("\n", 1)[0].endsWith(` ${name}`));
  if (!block) throw new Error(`The page has no example ${name}.`);
  return block;
}
