import { release } from "node:os";
import { type Limits, MIB, threadLimit } from "../../sandbox-profiles/limits.ts";
import { shellWord } from "../../text/shell-word.ts";
import type { Scope } from "./scope.ts";

/** What the kernel holds a sandbox to, whatever the watchdog sees. */
export interface Ceilings {
  limits: Limits;
  scope?: Scope;
}

/** Room for the toolbox itself, and for the watchdog to act first: it ends a whole call, and can say why. */
const SPARE_MB = 256;
const SPARE_THREADS = 256;
/** The unit of `ulimit -f` in a POSIX shell. */
const BLOCK = 512;
const MAX_PIDS = 4_194_304;

/** Older .NET runtimes size a memory file at 2 TB for this feature, and so die at start under any file limit. */
export const LIMIT_VARIABLES = { DOTNET_EnableWriteXorExecute: "0" };

/**
 * The program that starts bwrap under the ceilings, with an empty environment. Set out here, they also bind the
 * sandbox's process 1. `ulimit` lowers the hard limit too, which takes a capability to raise.
 */
export function underCeilings(
  { limits, scope }: Ceilings,
  bwrap: string[],
): { words: [string, ...string[]]; env: Record<string, string> } {
  const script = [
    // It fails only where the limit is lower already.
    `ulimit -f ${(limits.file_mb * MIB) / BLOCK} 2>/dev/null`,
    // When the whole machine runs out, the kernel then picks from the sandbox before the user's own programs.
    "echo 500 2>/dev/null >/proc/self/oom_score_adj",
    `exec /usr/bin/env -i ${bwrap.map(shellWord).join(" ")}`,
  ].join("\n");
  // systemd-run may expand ${NAME} and $$ in its arguments, so the script travels in a variable.
  const shell: [string, ...string[]] = ["/bin/sh", "-c", 'eval "$START"'];
  const properties = [`MemoryMax=${limits.memory_mb + SPARE_MB}M`, `TasksMax=${taskCeiling(limits)}`];
  return {
    words: scope ? [...scope.words, ...properties.map((property) => `--property=${property}`), ...shell] : shell,
    env: { ...scope?.env, START: script },
  };
}

/**
 * A sandbox's command under RLIMIT_NPROC. Set inside, it counts that sandbox alone. Before Linux 5.14 it counted all
 * that the user runs, and root is exempt, so those two have only the watchdog.
 */
export function underTaskCeiling({ limits }: Ceilings, command: string[]): string[] {
  const [major = 0, minor = 0] = release().split(".").map(Number);
  if (process.getuid?.() === 0 || major < 5 || (major === 5 && minor < 14)) return command;
  const tasks = taskCeiling(limits);
  // dash spells it -p.
  return ["/bin/sh", "-c", `{ ulimit -u ${tasks} || ulimit -p ${tasks}; } 2>/dev/null; exec "$@"`, "sh", ...command];
}

function taskCeiling(limits: Limits): number {
  return Math.min(MAX_PIDS, threadLimit(limits) + SPARE_THREADS);
}
