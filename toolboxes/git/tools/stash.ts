import { defineTool, z } from "../../kit/index.ts";
import { flag, paths, repo, savedRef, text } from "../fields.ts";
import { showPath } from "../parse.ts";
import { outputOf } from "../repository/failure.ts";
import { conflictsOf, refuseConflicts } from "../repository/operation.ts";
import { optionsFrom } from "../repository/program.ts";
import { approveWrites, changedByCommits, NAMES } from "../repository/protected-paths.ts";
import { change } from "../repository/queue.ts";
import type { Repository } from "../repository/repository.ts";
import { keep, savedLine } from "../repository/save.ts";
import type { Context } from "../spec.ts";

export const stash = defineTool({
  name: "stash",
  summary: "Put changes aside, bring them back, or drop them.",
  tags: ["destructive"],
  input: z.object({
    repo,
    action: z.enum(["push", "pop", "apply", "drop"]).default("push"),
    index: z.int().min(0).optional(),
    message: text.optional(),
    untracked: flag,
    paths: paths.optional(),
  }),
  output: z.object({ summary: z.string(), conflicts: z.array(z.string()), saved_ref: savedRef }),
  examples: [{ description: "Bring back the last stash", arguments: { action: "pop" } }],
  run: ({ action, index = 0, ...input }, context: Context) =>
    change(input.repo, context, async (git) => {
      if (action === "push") return { summary: await pushStash(git, input), conflicts: [] };
      const name = `stash@{${index}}`;
      const hash = await git.commitOf(name);
      if (action === "drop")
        return {
          saved_ref: await keep(git, hash),
          summary: (await git.output(["stash", "drop", name])).trim(),
          conflicts: [],
        };
      await refuseConflicts(git);
      const untracked = (await git.maybe(["ls-tree", "-r", "--full-tree", "--name-only", "-z", `${hash}^3`])) ?? "";
      await approveWrites(git, [...(await changedByCommits(git, [hash])), ...untracked.split("\0").filter(Boolean)]);
      const result = await git.attempt(["stash", action, "-q", name]);
      const conflicts = await conflictsOf(git);
      if (conflicts.length === 0) outputOf(result, "stash");
      return {
        summary: `Applied ${name}${action === "pop" && conflicts.length === 0 ? " and dropped it" : ""}.`,
        conflicts,
      };
    }),
  render: ({ summary, conflicts, saved_ref }) =>
    `${summary}${conflicts.map((path) => `\nconflict: ${showPath(path)}`).join("")}${savedLine(saved_ref)}`,
});

async function pushStash(
  git: Repository,
  input: { message?: string; untracked?: boolean; paths?: string[] },
): Promise<string> {
  const pathspecs = await git.visiblePathspecs(input.paths);
  const touchedAmong = async (among: string[]): Promise<string[]> => [
    ...(await git.list(["diff", ...NAMES, "--", ...among])),
    ...(await git.list(["diff", ...NAMES, "--cached", "--", ...among])),
    ...(input.untracked
      ? await git.list(["ls-files", "-z", "-o", "--exclude-standard", "--full-name", "--", ...among])
      : []),
  ];
  const touched = await touchedAmong(pathspecs);
  await approveWrites(
    git,
    touched.filter((path) => !path.endsWith("/")),
  );
  // With any pathspec, git stash fails on a staged deletion, so none is given when it would leave nothing out.
  const whole = !input.paths?.length && touched.length === (await touchedAmong([":/"])).length;
  const options = optionsFrom({ "-u": input.untracked, "--message": input.message });
  return (await git.output(["stash", "push", ...options, "--", ...(whole ? [] : pathspecs)])).trim();
}
