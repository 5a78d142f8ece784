import type { Plan } from "../../planner/plan.ts";
import type { Site } from "../../registry/site.ts";
import type { Toolbox } from "../../registry/toolbox.ts";

/** What a call printed, and where it ran. The kernel tells only the command why it failed, so all that follows is a guess. */
export interface Failure {
  site: Site;
  toolbox: Toolbox;
  plan: Plan;
  output: string;
  /** Empty for a tool that takes none. */
  script: string;
  cwd: string;
  exitCode: unknown;
}

const MAX_LINES = 50;
const MAX_LINE_LENGTH = 2000;

export function linesWith(sign: RegExp, output: string): string[] {
  if (!sign.test(output)) return [];
  return output
    .split("\n")
    .filter((line) => line.length < MAX_LINE_LENGTH && sign.test(line))
    .slice(0, MAX_LINES);
}

/** The words of an error line that may be the path that it is about, the likeliest last. */
export function pathsIn(line: string): string[] {
  const quoted = [...line.matchAll(/(?<!\w)['"‘`]([^'"’`]+)['"’`]/g)].flatMap((match) => match[1] ?? []);
  if (quoted.length > 0) return quoted;
  const beforeError =
    line
      .split(": ")
      .at(-2)
      ?.replace(/^(cannot|can't|couldn't|failed to) .*?(?=[./]|\S+$)/, "") ?? "";
  const words = line.split(/[\s:]+/).filter((word) => /^(\.\.)?\//.test(word));
  return [...words.slice(-1), beforeError].filter(Boolean);
}
