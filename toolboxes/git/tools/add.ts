import { join } from "node:path";
import { bytesOf, defineTool, z } from "../../kit/index.ts";
import { flag, paths, repo } from "../fields.ts";
import { showPath } from "../parse.ts";
import { approveStoring } from "../repository/created-paths.ts";
import { outputOf } from "../repository/failure.ts";
import { visiblePathspecsFor } from "../repository/pathspecs.ts";
import { optionsFrom } from "../repository/program.ts";
import { NAMES } from "../repository/protected-paths.ts";
import { change } from "../repository/queue.ts";
import type { Repository } from "../repository/repository.ts";
import type { Context } from "../spec.ts";

export const add = defineTool({
  name: "add",
  summary: 'Stage paths, deletions included. ["."] stages everything.',
  tags: ["idempotent"],
  input: z.object({
    repo,
    paths: paths.min(1),
    tracked_only: flag,
    force: flag.describe("Ignored files too"),
    untrack: flag.describe("As rm --cached"),
    intent: flag,
  }),
  output: z.object({ staged: z.array(z.string()) }),
  examples: [{ description: "Stage everything", arguments: { paths: ["."] } }],
  run: (input, context: Context) =>
    change(input.repo, context, async (git) => {
      const pathspecs = await visiblePathspecsFor(git, input.paths);
      const options = optionsFrom({ [input.tracked_only ? "-u" : "-A"]: true, "-f": input.force, "-N": input.intent });
      const untracked = input.tracked_only ? [] : ["-o", ...(input.force ? [] : ["--exclude-standard"])];
      if (!input.untrack)
        await approveStoring(git, "stage", [["ls-files", "-z", "-m", ...untracked, "--full-name", "--", ...pathspecs]]);
      if (input.untrack) await git.output(["rm", "-r", "-q", "--cached", "--", ...pathspecs]);
      else await stage(git, options, pathspecs);
      const staged = await git.list(["diff", "--cached", ...NAMES, "--", ...git.pathspecs()]);
      return { staged: staged.map((path) => git.fromTop(path)) };
    }),
  render: ({ staged }) =>
    staged.length > 0 ? `Staged now:\n${staged.map(showPath).join("\n")}` : "Nothing is staged.",
});

/** Git stages nothing at all when it meets a nested repository with no commit, so each such one is left out. */
async function stage(git: Repository, options: string[], pathspecs: string[]): Promise<void> {
  const result = await git.attempt(["add", ...options, "--", ...pathspecs]);
  const isEmpty = (path: string): boolean => result.stderr.includes(`'${bytesOf(path)}' does not have a commit`);
  const ignoring = options.includes("-f") ? [] : ["--exclude-standard"];
  const untracked = result.stderr.includes("does not have a commit")
    ? await git.list(["ls-files", "-z", "-o", ...ignoring, "--full-name", "--", ...pathspecs])
    : [];
  const empty = untracked.find(isEmpty);
  if (empty !== undefined) {
    git.context.notice(`${showPath(git.fromTop(empty))} is a repository with no commit, so it was left out.`);
    return stage(git, options, [...pathspecs, ...git.excluding([join(git.layout.top, empty)])]);
  }
  outputOf(result, "add");
  for (const [, path] of result.stderr.matchAll(/adding embedded git repository: (.*)/g))
    git.context.notice(`${path} is a repository, so its commit was staged and its files were not.`);
}
