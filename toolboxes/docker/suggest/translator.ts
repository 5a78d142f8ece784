import { isAbsolute, relative, resolve } from "node:path";
import { isRunTime, type ParsedArgs, type ScriptCommand, type Translation } from "../../kit/index.ts";

/** Where a command stands. */
export interface Place {
  workspace: string;
  cwd: string;
  /** The variables that are set for it. */
  env: Record<string, string>;
  /** What to give as `stdin` if it reads its input. */
  stdin?: string;
  /** Set when the calls are to be commands in the script. */
  script?: Pick<ScriptCommand, "consumed" | "fed">;
}

export type Translator = (args: string[], place: Place) => Translation;

/** A command takes a path from the script's folder, as it was written. A call takes it from the workspace. */
export function pathAt({ workspace, cwd, script }: Place, path: string): string {
  return script || isAbsolute(path) || isRunTime(path) ? path : relative(workspace, resolve(cwd, path)) || ".";
}

/** A name without a value is read from the shell's environment, which a call does not have. */
export function assignments(parsed: ParsedArgs, option: string, { env }: Place, lost: string[]): string[] {
  return parsed.values(option).flatMap((entry) => {
    if (entry.includes("=") || isRunTime(entry)) return entry;
    if (Object.hasOwn(env, entry)) return `${entry}=${env[entry]}`;
    lost.push(`${option} ${entry} (write ${option} ${entry}="$${entry}")`);
    return [];
  });
}
