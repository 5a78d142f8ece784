import { defineTool, z } from "../../kit/index.ts";
import { flag, paths, repo } from "../fields.ts";
import { showPath } from "../parse.ts";
import { NAMES } from "../repository/protected-paths.ts";
import { change } from "../repository/queue.ts";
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
  }),
  output: z.object({ staged: z.array(z.string()) }),
  examples: [{ description: "Stage everything", arguments: { paths: ["."] } }],
  run: (input, context: Context) =>
    change(input.repo, context, async (git) => {
      const command = input.untrack
        ? ["rm", "-r", "-q", "--cached"]
        : ["add", input.tracked_only ? "-u" : "-A", ...(input.force ? ["-f"] : [])];
      await git.output([...command, "--", ...(await git.visiblePathspecs(input.paths))]);
      return {
        staged: (await git.list(["diff", "--cached", ...NAMES, "--", ...git.pathspecs()])).map((path) =>
          git.fromTop(path),
        ),
      };
    }),
  render: ({ staged }) =>
    staged.length > 0 ? `Staged now:\n${staged.map(showPath).join("\n")}` : "Nothing is staged.",
});
