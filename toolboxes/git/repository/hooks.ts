import { join, relative } from "node:path";
import { clip, formatCall, isInside, shellWord } from "../../kit/index.ts";
import { sharedRoots } from "../placement/reach.ts";
import { hookCommands, hooksFolder } from "../programs/find-hooks.ts";
import type { Settings } from "./program.ts";
import { Repository } from "./repository.ts";

export interface SkippedHooks {
  skipped_hooks: string[];
  run_hooks?: { tool: string; arguments: { command: string } };
}

/** The hooks that git would have run, and the call that runs them in the shell. */
export function skippedHooksOf(git: Repository, names: string[]): SkippedHooks {
  const { top, gitFolder } = git.layout;
  const skipped = git.context.spec.hooks === "skip" ? names.filter((name) => hookCommands(git, name).length > 0) : [];
  if (skipped.length === 0) return { skipped_hooks: [] };
  const word = (path: string): string => shellWord(isInside(path, top) ? `./${relative(top, path)}` : path);
  const steps = skipped.flatMap((name) =>
    hookCommands(git, name, word).map((hook) =>
      name.endsWith("commit-msg")
        ? `cp ${word(join(gitFolder, "COMMIT_EDITMSG"))} "$TMPDIR/message" && ${hook} "$TMPDIR/message"`
        : hook,
    ),
  );
  const command = [...(top === sharedRoots(git.context)[0] ? [] : [`cd ${shellWord(top)}`]), ...steps].join(" && ");
  return { skipped_hooks: skipped, run_hooks: { tool: "bash_run", arguments: { command } } };
}

/**
 * Git runs post-checkout in a new worktree or clone, which here gets its files in a step of its own. For a worktree
 * the hooks are those of `origin`: a relative core.hooksPath often names an ignored folder, which the new one lacks.
 */
export async function afterFirstCheckout(made: Repository, origin: Repository = made): Promise<void> {
  const { layout, folder, config, context } = made;
  const path: Settings[number] = ["core.hookspath", hooksFolder(origin)];
  const git = new Repository(layout, folder, { ...config, entries: [...config.entries, path] }, context);
  const head = hookCommands(git, "post-checkout").length > 0 && (await git.head());
  if (!head) return;
  const args = ["hook", "run", "post-checkout", "--", "0".repeat(head.length), head, "1"];
  const { exit_code, stderr } = await git.attempt(args, { settings: context.spec.hooks === "run" ? [path] : [] });
  // Git before 2.36 has no such command.
  if (exit_code !== 0) context.notice(`The post-checkout hook failed or did not run: ${clip(stderr.trim(), 4000)}`);
}

export function hooksLine({ skipped_hooks, run_hooks }: SkippedHooks): string {
  return run_hooks ? `\nSkipped hooks: ${skipped_hooks.join(", ")}. To run them: ${formatCall(run_hooks)}` : "";
}

/** Asks a person before `no_verify` passes over hooks that would run. Use it before any side effect. */
export function approveNoVerify(git: Repository, noVerify: boolean | undefined, names: string[]): void {
  if (!noVerify || git.context.spec.hooks === "skip") return;
  const passed = names.filter((name) => hookCommands(git, name).length > 0);
  if (passed.length > 0) git.context.requireApproval("git_no_verify", `It would skip hooks: ${passed.join(", ")}.`);
}
