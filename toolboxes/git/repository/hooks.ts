import { existsSync, statSync } from "node:fs";
import { join, relative, resolve } from "node:path";
import { formatCall, shellWord } from "../../kit/index.ts";
import { configValue } from "./config.ts";
import type { Repository } from "./repository.ts";

export interface SkippedHooks {
  skipped_hooks: string[];
  run_hooks?: { tool: string; arguments: { command: string } };
}

/** The hooks that git would have run, and the call that runs them with the shell's access. */
export function skippedHooksOf(git: Repository, names: string[]): SkippedHooks {
  const { top, gitFolder, commonFolder } = git.layout;
  const folder = resolve(top, configValue(git.config, "core.hookspath") ?? join(commonFolder, "hooks"));
  const isHook = (name: string): boolean =>
    existsSync(join(folder, name)) && (statSync(join(folder, name)).mode & 0o111) !== 0;
  const skipped = git.context.spec.hooks === "run" ? [] : names.filter(isHook);
  if (skipped.length === 0) return { skipped_hooks: [] };
  const word = (path: string): string => shellWord(`./${relative(top, path)}`);
  const steps = skipped.map((name) =>
    name.endsWith("commit-msg")
      ? `cp ${word(join(gitFolder, "COMMIT_EDITMSG"))} "$TMPDIR/message" && ${word(join(folder, name))} "$TMPDIR/message"`
      : word(join(folder, name)),
  );
  const command = [...(top === git.context.workspace ? [] : [`cd ${shellWord(top)}`]), ...steps].join(" && ");
  return { skipped_hooks: skipped, run_hooks: { tool: "bash_run", arguments: { command } } };
}

export function hooksLine({ skipped_hooks, run_hooks }: SkippedHooks): string {
  return run_hooks ? `\nSkipped hooks: ${skipped_hooks.join(", ")}. To run them: ${formatCall(run_hooks)}` : "";
}
