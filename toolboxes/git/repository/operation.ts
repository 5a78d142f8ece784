import { existsSync } from "node:fs";
import { join } from "node:path";
import { type Captured, clip, ToolcribError, z } from "../../kit/index.ts";
import { exitCode, nextStep, savedRef, skippedHooks } from "../fields.ts";
import { showPath } from "../parse.ts";
import { unwatchedChanges } from "./at-risk.ts";
import { outputOf, withoutHints } from "./failure.ts";
import { hooksLine, skippedHooksOf } from "./hooks.ts";
import { readText } from "./locate.ts";
import { approveWrites, changedByCommits, NAMES } from "./protected-paths.ts";
import type { Repository } from "./repository.ts";
import { savedLine, saveWork } from "./save.ts";
import { saveIgnored } from "./side-saves.ts";
import { signing } from "./signing.ts";

export type Mode = "merge" | "rebase" | "cherry_pick" | "revert";

export const combined = z.object({
  conflicts: z.array(z.string()),
  head: z.string().optional(),
  operation: z.string().optional(),
  summary: z.string(),
  saved_ref: savedRef,
  exit_code: exitCode,
  next_step: nextStep,
  ...skippedHooks,
});
export type Combined = z.output<typeof combined>;

const MARKERS: [string, Mode][] = [
  ["rebase-merge", "rebase"],
  ["rebase-apply", "rebase"],
  ["MERGE_HEAD", "merge"],
  ["CHERRY_PICK_HEAD", "cherry_pick"],
  ["REVERT_HEAD", "revert"],
];

const HOOKS: Record<Mode, string[]> = {
  merge: ["pre-merge-commit", "post-merge"],
  rebase: ["pre-rebase", "post-rewrite"],
  cherry_pick: ["post-commit"],
  revert: ["post-commit"],
};

export async function operationOf(git: Repository): Promise<Mode | undefined> {
  for (const [name, mode] of MARKERS)
    if (existsSync(join(git.layout.gitFolder, name)) || (await readTableRef(git, name))) return mode;
  // After a commit in the middle of a series, only the list of steps is left.
  const steps = readState(git, "sequencer/todo");
  if (steps) return steps.startsWith("revert") ? "revert" : "cherry_pick";
  return undefined;
}

/** The same, as far as the files alone tell. */
export function markedOperation(gitFolder: string): Mode | undefined {
  return MARKERS.find(([name]) => existsSync(join(gitFolder, name)))?.[1];
}

/** A reftable repository has no file for these. */
async function readTableRef(git: Repository, name: string): Promise<string | undefined> {
  const inTable = /^(CHERRY_PICK_HEAD|REVERT_HEAD|MERGE_AUTOSTASH)$/.test(name);
  if (!inTable || !existsSync(join(git.layout.commonFolder, "reftable"))) return undefined;
  // A branch or a tag of that name would answer too, and has a longer full name.
  const full = await git.maybe(["rev-parse", "-q", "--verify", "--symbolic-full-name", name]);
  return full === undefined || full.startsWith("refs/") ? undefined : git.maybe(["rev-parse", "-q", "--verify", name]);
}

function readState(git: Repository, name: string): string {
  return readText(join(git.layout.gitFolder, name)).trim();
}

export async function conflictsOf(git: Repository): Promise<string[]> {
  return [...new Set(await git.list(["diff", ...NAMES, "--diff-filter=U"]))].map((path) => git.fromTop(path));
}

/** Git would refuse too, and the old conflicts would pass for the outcome of the new call. */
export async function refuseConflicts(git: Repository): Promise<void> {
  const [first] = await conflictsOf(git);
  if (first === undefined) return;
  throw new ToolcribError(
    "FAILED",
    `${showPath(first)} is still in conflict. Edit it and git_add it, then call again.`,
  );
}

/** Goes on with what is under way. With `only`, any other operation is left as it is. */
export async function resume(git: Repository, action: "continue" | "skip" | "abort", only?: Mode): Promise<Combined> {
  const mode = await operationOf(git);
  const refuse = (message: string): ToolcribError => new ToolcribError("FAILED", message, { exit_code: 128 });
  if (!mode) throw refuse("No merge, rebase, cherry-pick or revert is under way. Start one by giving ref.");
  // Git aborts a cherry-pick and a revert by either name.
  const abortsAlike = action === "abort" && [mode, only].every((each) => each === "cherry_pick" || each === "revert");
  if (only && only !== mode && !abortsAlike)
    throw refuse(`No ${only} is under way, but a ${mode} is. To ${action} that, set mode to ${mode}.`);
  if (mode === "merge" && action === "skip")
    throw new ToolcribError("INVALID_ARGUMENT", "A merge has no step to skip. Continue it or abort it.");
  const state = (name: string): string => readState(git, name);
  const todo = `${state("rebase-merge/git-rebase-todo")}\n${state("sequencer/todo")}`
    .split("\n")
    .filter((line) => line && !/^(#|noop$|(u|update-ref) refs\/heads\/)/.test(line));
  const picks = todo.flatMap(
    (line) =>
      /^(?:pick|revert|squash|fixup|reword|edit|drop|[psfred]) (?:-[cC] )?([0-9a-f]+)(?: |$)/.exec(line)?.[1] ?? [],
  );
  // State that another program left can name a command or a merge strategy to run.
  const foreign =
    picks.length < todo.length ||
    !/^(ort|recursive|)$/.test(state("rebase-merge/strategy")) ||
    // Older gits write the option with dashes.
    !/^(["']?(--)?(ours|theirs)["']?)?$/.test(state("rebase-merge/strategy_opts")) ||
    state("rebase-apply/last") ||
    /strategy(?!-option = (ours|theirs)$)/im.test(state("sequencer/opts"));
  if (foreign && action !== "abort") {
    throw new ToolcribError(
      "DENIED",
      `This ${mode} has steps that could run a program. Ask the user to finish it, or abort it.`,
    );
  }
  const origin =
    ["rebase-merge/orig-head", "rebase-apply/orig-head", "sequencer/head"].map(state).find(Boolean) ?? "HEAD";
  const undone =
    action === "continue"
      ? []
      : await git.list(["diff", ...NAMES, "--end-of-options", action === "abort" ? origin : "HEAD", "--"]);
  const stashed = ["rebase-merge/autostash", "rebase-apply/autostash", "MERGE_AUTOSTASH"]
    .map(state)
    .concat((await readTableRef(git, "MERGE_AUTOSTASH")) ?? [])
    .filter((hash) => /^[0-9a-f]+$/.test(hash));
  const replayed = [...(action === "abort" ? [] : picks), ...stashed];
  const anyParent = /mainline/i.test(state("sequencer/opts"));
  const written = [...undone, ...(replayed.length > 0 ? await changedByCommits(git, replayed, anyParent) : [])];
  await approveWrites(git, written);
  const saved_ref =
    action === "continue"
      ? await saveIgnored(git, written, picks.at(-1) ?? "HEAD")
      : await saveWork(git, {
          written: [...written, ...(await unwatchedChanges(git))],
          source: action === "abort" ? origin : "HEAD",
        });
  const result = await git.attempt([mode.replace("_", "-"), `--${action}`], await signing(git));
  return { ...(await report(git, mode, result)), saved_ref };
}

export function renderCombined(result: Combined): string {
  return `${result.summary}${conflictLines(result)}${savedLine(result.saved_ref)}${hooksLine(result)}`;
}

export function conflictLines({ conflicts, next_step }: { conflicts: string[]; next_step?: string }): string {
  return conflicts.map((path) => `\nconflict: ${showPath(path)}`).join("") + (next_step ? `\n${next_step}` : "");
}

export async function report(git: Repository, mode: Mode, result: Captured): Promise<Combined> {
  const conflicts = await conflictsOf(git);
  if (conflicts.length === 0) outputOf(result, mode.replace("_", "-"));
  const summary = clip(withoutHints(`${result.stdout}${result.stderr}`), 4000) || "Done.";
  const operation = await operationOf(git);
  // A squash, or a pick with no_commit, leaves nothing to continue.
  const last = operation ? 'git_merge {"action":"continue"}' : "git_commit";
  const next_step = conflicts.length > 0 ? `Edit the files in conflict, git_add them, then call ${last}.` : undefined;
  if (next_step && git.context.whole) git.context.notice(conflictLines({ conflicts, next_step }).trim());
  const exit_code = result.exit_code === 0 ? undefined : 1;
  const hooks = skippedHooksOf(git, HOOKS[mode]);
  return { conflicts, head: await git.head(), operation, summary, exit_code, next_step, ...hooks };
}
