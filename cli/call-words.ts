import { statsOf } from "../registry/links.ts";

const GLOBAL = /^--(workspace|toolboxes)(?:=(.*))?$/s;

/**
 * After `call TOOL`, the words are the tool's, and commander would take them for its own. So they go behind a `--`.
 * toolcrib's own flags may stand there too. A tool can have a `--workspace`, which is told by not naming a folder.
 */
export function setToolWordsApart(argv: string[]): string[] {
  const [own, operands]: [string[], string[]] = [[], []];
  const words = argv.values();
  for (const word of words) {
    const [, name, attached] = GLOBAL.exec(word) ?? [];
    const isTools = operands.length > 1;
    if (name) {
      const value = attached ?? words.next().value;
      const isMeant = !isTools || name !== "workspace" || !/^\w+$/.test(value ?? "") || statsOf(value ?? "");
      (isMeant ? own : operands).push(`--${name}`, ...(value === undefined ? [] : [value]));
    } else if (word === "--") operands.push(...(isTools ? [word] : []), ...words);
    else (isTools || !/^-./.test(word) ? operands : own).push(word);
    if (operands.length > 0 && operands[0] !== "call") return argv;
  }
  return operands.length > 1 ? ["call", ...own, "--", ...operands.slice(1)] : argv;
}
