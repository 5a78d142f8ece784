import { readFileSync } from "node:fs";
import { resolve } from "node:path";

/** The code blocks of docs/writing-a-toolbox.md, in order. `file` is the name in a comment on a block's first line. */
export function docBlocks() {
  const page = readFileSync(resolve(import.meta.dirname, "../../docs/writing-a-toolbox.md"), "utf8");
  return [...page.matchAll(/^```(\w*)\n(.*?)^```$/gms)].map(([, language, code]) => ({
    language,
    code,
    file: /^(?:#|\/\/) (\S+)\n/.exec(code)?.[1],
  }));
}

export function docExample(name) {
  const block = docBlocks().find(({ file }) => file === name);
  if (!block) throw new Error(`The page has no example ${name}.`);
  return block.code;
}
