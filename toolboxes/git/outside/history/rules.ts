import { compileWildcards } from "./wildcards.ts";

export interface Rule {
  /** The folder that the pattern is relative to. */
  base: string;
  matches(path: string, name: string): boolean;
  isException?: boolean;
  onlyFolders?: boolean;
}

const MAX_RULES = 5000;
const MAX_LINE = 1000;
/** These can change a file's bytes in a way that its size does not give away. A macro may stand for one of them. */
const CONVERTING = /\s(filter=|ident\b|working-tree-encoding=)/;

export function ignoreRules(text: string, base: string): Rule[] {
  return linesOf(text).map((line) => {
    const pattern = line.replace(/(?<!\\) +$/, "");
    const matches = compileWildcards(pattern.replace(/^!|\/$/g, ""));
    return { base, matches, isException: pattern.startsWith("!"), onlyFolders: pattern.endsWith("/") };
  });
}

/** The paths whose working bytes may differ from their blob by more than line endings. In doubt, that is all. */
export function conversionRules(text: string, base: string): Rule[] {
  return linesOf(text)
    .filter((line) => CONVERTING.test(line))
    .map((line) => /^\s*(?!\[attr\])([^"\s]\S*)/.exec(line)?.[1] ?? "*")
    .map((pattern) => ({ base, matches: compileWildcards(pattern) }));
}

/** The last rule that matches decides. */
export function isMatched(rules: Rule[], folder: string, name: string, isFolder: boolean): boolean {
  const rule = rules.findLast(
    ({ base, matches, onlyFolders }) =>
      (isFolder || !onlyFolders) && matches(`${folder}/${name}`.slice(base.length + 1), name),
  );
  return rule !== undefined && !rule.isException;
}

function linesOf(text: string): string[] {
  return text
    .replace(/^\xef\xbb\xbf/, "")
    .split(/\r?\n/)
    .filter((line) => line !== "" && !line.startsWith("#") && line.length <= MAX_LINE)
    .slice(0, MAX_RULES);
}
