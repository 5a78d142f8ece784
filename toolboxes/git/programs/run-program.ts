import { isUtf8 } from "node:buffer";
import { clip, shellWord, ToolcribError } from "../../kit/index.ts";
import { pickDefaults } from "../companion/defaults.ts";
import { runWithShellsAccess, type Script, type ScriptResult } from "../companion/run-script.ts";
import type { Repository } from "../repository/repository.ts";

/** Runs a configured command where git would: at the top of the working tree. */
export function runProgram(git: Repository, script: Omit<Script, "cwd" | "defaults">): Promise<ScriptResult> {
  const { context, config, layout } = git;
  return runWithShellsAccess(context, { ...script, cwd: layout.top, defaults: pickDefaults(config.entries, context) });
}

export function programFailed(what: string, { status, stderr }: ScriptResult): ToolcribError {
  return new ToolcribError(
    "FAILED",
    `${what} failed with status ${status}:\n${clip(stderr.trim(), 4000)}\nIt runs with the shell's access. Fix the cause, then call again.`,
  );
}

/** One shell word for a file name, which need not be text. */
export function wordOfBytes(name: Buffer): string {
  if (isUtf8(name)) return shellWord(name.toString());
  return `"$(printf '${[...name].map((byte) => `\\${byte.toString(8).padStart(3, "0")}`).join("")}')"`;
}
