import { defineTool, ToolcribError, z } from "../../kit/index.ts";
import { exitCode, flag, nextStep, paths, repo, revision, savedRef, text } from "../fields.ts";
import { outputOf } from "../repository/failure.ts";
import { conflictLines, conflictsOf, refuseConflicts } from "../repository/operation.ts";
import { visiblePathspecsFor } from "../repository/pathspecs.ts";
import { optionsFrom } from "../repository/program.ts";
import { approveWrites, changedByCommits, NAMES } from "../repository/protected-paths.ts";
import { change } from "../repository/queue.ts";
import type { Repository } from "../repository/repository.ts";
import { keep, keepAll, savedLine } from "../repository/save.ts";
import { saveIgnored, saveUnstashed } from "../repository/side-saves.ts";
import type { Context } from "../spec.ts";

const input = z.object({
  repo,
  action: z.enum(["push", "pop", "apply", "drop", "clear"]).default("push"),
  index: z.int().min(0).optional(),
  name: revision.optional(),
  message: text.optional(),
  untracked: flag,
  keep_index: flag,
  staged: flag,
  paths: paths.optional(),
});
const output = z.object({
  summary: z.string(),
  conflicts: z.array(z.string()),
  saved_ref: savedRef,
  exit_code: exitCode,
  next_step: nextStep,
});
type Input = z.output<typeof input>;
type Output = z.output<typeof output>;

export const stash = defineTool({
  name: "stash",
  summary: "Put changes aside, bring them back, or drop them.",
  tags: ["destructive"],
  input,
  output,
  examples: [{ description: "Bring back the last stash", arguments: { action: "pop" } }],
  run: (wanted, context: Context) =>
    change(wanted.repo, context, async (git): Promise<Output> => {
      if (wanted.action === "push") return pushStash(git, wanted);
      if (wanted.action === "clear") return clearStashes(git);
      if (wanted.name && wanted.index !== undefined)
        throw new ToolcribError("INVALID_ARGUMENT", "Give either name or index.");
      const name = (wanted.name ?? String(wanted.index ?? 0)).replace(/^\d{1,6}$/, "stash@{$&}");
      const hash = await git.commitOf(name);
      if (wanted.action !== "drop") return applyStash(git, name, hash, wanted);
      const saved_ref = await keep(git, hash);
      return { summary: (await git.output(["stash", "drop", name])).trim(), conflicts: [], saved_ref };
    }),
  render: (result) => `${result.summary}${conflictLines(result)}${savedLine(result.saved_ref)}`,
});

async function pushStash(git: Repository, wanted: Input): Promise<Output> {
  const pathspecs = await visiblePathspecsFor(git, wanted.paths);
  const touchedAmong = async (among: string[]): Promise<string[]> => [
    ...(await git.list(["diff", ...NAMES, "--", ...among])),
    ...(await git.list(["diff", ...NAMES, "--cached", "--", ...among])),
    ...(wanted.untracked
      ? await git.list(["ls-files", "-z", "-o", "--exclude-standard", "--full-name", "--", ...among])
      : []),
  ];
  const touched = await touchedAmong(pathspecs);
  const files = touched.filter((path) => !path.endsWith("/"));
  await approveWrites(git, files);
  const saved_ref = files.length > 0 && (await git.head()) ? await saveUnstashed(git, files) : undefined;
  // With any pathspec, git stash fails on a staged deletion, so none is given when it would leave nothing out.
  const whole = !wanted.paths?.length && touched.length === (await touchedAmong([":/"])).length;
  const options = optionsFrom({
    "-u": wanted.untracked,
    "--message": wanted.message,
    "--keep-index": wanted.keep_index,
    "--staged": wanted.staged,
  });
  const summary = (await git.output(["stash", "push", ...options, "--", ...(whole ? [] : pathspecs)])).trim();
  return { summary, conflicts: [], saved_ref };
}

async function applyStash(git: Repository, name: string, hash: string, { action, staged }: Input): Promise<Output> {
  await refuseConflicts(git);
  const untracked = (await git.maybe(["ls-tree", "-r", "--full-tree", "--name-only", "-z", `${hash}^3`])) ?? "";
  const tracked = await changedByCommits(git, [hash]);
  await approveWrites(git, [...tracked, ...untracked.split("\0").filter(Boolean)]);
  const saved_ref = await saveIgnored(git, tracked, hash);
  const result = await git.attempt(["stash", action, "-q", ...(staged ? ["--index"] : []), name]);
  const conflicts = await conflictsOf(git);
  if (conflicts.length === 0) {
    outputOf(result, "stash");
    return { summary: `Applied ${name}${action === "pop" ? " and dropped it" : ""}.`, conflicts, saved_ref };
  }
  const next_step = `Edit the files in conflict and git_add them. ${name} is kept until you drop it.`;
  if (git.context.whole) git.context.notice(conflictLines({ conflicts, next_step }).trim());
  return { summary: `Applied ${name}.`, conflicts, saved_ref, exit_code: 1, next_step };
}

async function clearStashes(git: Repository): Promise<Output> {
  const hashes = await git.list(["stash", "list", "-z", "--format=%H"]);
  const ref = hashes.length > 0 ? await keepAll(git, hashes, "The stashes before they were cleared") : undefined;
  await git.output(["stash", "clear"]);
  const way = ref ? ` They are the parents of ${ref}: to bring back the first, apply the name ${ref}^1` : "";
  return { summary: `Dropped ${hashes.length} stashes.${way}`, conflicts: [] };
}
