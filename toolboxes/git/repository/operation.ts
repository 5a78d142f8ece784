import { existsSync } from "node:fs";
import { join } from "node:path";
import { type Captured, clip, ToolcribError, z } from "../../kit/index.ts";
import { savedRef, skippedHooks } from "../fields.ts";
import { showPath } from "../parse.ts";
import { outputOf, withoutHints } from "./failure.ts";
import { hooksLine, skippedHooksOf } from "./hooks.ts";
import { readText } from "./locate.ts";
import { approveWrites, changedByCommits, changedByJoining, NAMES } from "./protected-paths.ts";
import type { Repository } from "./repository.ts";
import { savedLine, saveWork } from "./save.ts";
import { signing } from "./signing.ts";

export type Mode = "merge" | "rebase" | "cherry_pick" | "revert";

export const combined = z.object({
  conflicts: z.array(z.string()),
  head: z.string().optional(),
  operation: z.string().optional(),
  summary: z.string(),
  saved_ref: savedRef,
  ...skippedHooks,
});
type Combined = z.output<typeof combined>;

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

export function operationOf(git: Repository): Mode | undefined {
  const marked = MARKERS.find(([name]) => existsSync(join(git.layout.gitFolder, name)))?.[1];
  if (marked) return marked;
  // After a commit in the middle of a series, only the list of steps is left.
  const steps = readState(git, "sequencer/todo");
  if (steps) return steps.startsWith("revert") ? "revert" : "cherry_pick";
  return undefined;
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

export async function combine(
  git: Repository,
  { ref, mode, style, message }: { ref: string; mode: Mode; style?: string; message?: string },
): Promise<Combined> {
  const underWay = operationOf(git);
  if (underWay)
    throw new ToolcribError(
      "FAILED",
      `A ${underWay} is under way. Call git_merge with action continue or abort first.`,
    );
  await refuseConflicts(git);
  const replays = mode === "cherry_pick" || mode === "revert";
  if (mode !== "merge" && (message || (style && !(replays && style === "no_commit")))) {
    throw new ToolcribError(
      "INVALID_ARGUMENT",
      `${mode} takes no message, and no style${replays ? " but no_commit" : ""}.`,
    );
  }
  await approveWrites(git, replays ? await changedByCommits(git, [ref]) : await changedByJoining(git, ref, mode));
  const options = [
    ...(mode === "rebase" ? [] : ["--no-edit"]),
    ...(style ? [`--${style.replace("_", "-")}`] : []),
    ...(message ? ["-m", message] : []),
  ];
  return report(git, mode, await git.attempt([mode.replace("_", "-"), ...options, ref], await signing(git)));
}

export async function resume(git: Repository, action: "continue" | "skip" | "abort"): Promise<Combined> {
  const mode = operationOf(git);
  if (!mode)
    throw new ToolcribError("FAILED", "No merge, rebase, cherry-pick or revert is under way. Start one by giving ref.");
  if (mode === "merge" && action === "skip")
    throw new ToolcribError("INVALID_ARGUMENT", "A merge has no step to skip. Continue it or abort it.");
  const state = (name: string): string => readState(git, name);
  const todo = `${state("rebase-merge/git-rebase-todo")}\n${state("sequencer/todo")}`
    .split("\n")
    .filter((line) => line && !/^(#|noop$|(u|update-ref) refs\/heads\/)/.test(line));
  const picks = todo.flatMap(
    (line) => /^(?:pick|revert|squash|fixup|reword|edit|drop|[psfred]) ([0-9a-f]+)(?: |$)/.exec(line)?.[1] ?? [],
  );
  // State that another program left can name a command or a merge strategy to run.
  const foreign =
    picks.length < todo.length ||
    state("rebase-merge/strategy") ||
    state("rebase-apply/last") ||
    /strategy/i.test(state("sequencer/opts"));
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
    .filter((hash) => /^[0-9a-f]+$/.test(hash));
  const replayed = [...(action === "abort" ? [] : picks), ...stashed];
  await approveWrites(git, [...undone, ...(replayed.length > 0 ? await changedByCommits(git, replayed) : [])]);
  const saved_ref = action === "continue" ? undefined : await saveWork(git);
  const result = await git.attempt([mode.replace("_", "-"), `--${action}`], await signing(git));
  return { ...(await report(git, mode, result)), saved_ref };
}

export function renderCombined(result: Combined): string {
  const conflicts = result.conflicts.map((path) => `\nconflict: ${showPath(path)}`).join("");
  // A squash, or a pick with no_commit, leaves nothing to continue.
  const last = result.operation ? 'git_merge {"action":"continue"}' : "git_commit";
  const next = conflicts && `\nEdit these, git_add them, then call ${last}.`;
  return `${result.summary}${conflicts}${next}${savedLine(result.saved_ref)}${hooksLine(result)}`;
}

async function report(git: Repository, mode: Mode, result: Captured): Promise<Combined> {
  const conflicts = await conflictsOf(git);
  if (conflicts.length === 0) outputOf(result, mode.replace("_", "-"));
  const summary = clip(withoutHints(`${result.stdout}${result.stderr}`), 4000) || "Done.";
  const hooks = skippedHooksOf(git, HOOKS[mode]);
  return { conflicts, head: await git.head(), operation: operationOf(git), summary, ...hooks };
}
