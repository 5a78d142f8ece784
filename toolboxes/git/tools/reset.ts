import { defineTool, z } from "../../kit/index.ts";
import { repo, revision, savedRef } from "../fields.ts";
import { approveWrites, NAMES } from "../repository/protected-paths.ts";
import { change } from "../repository/queue.ts";
import { savedLine, saveWork, untrackedAmong } from "../repository/save.ts";
import type { Context } from "../spec.ts";

export const reset = defineTool({
  name: "reset",
  summary: "Move the current branch. hard first saves uncommitted work under a ref.",
  tags: ["destructive"],
  input: z.object({ repo, ref: revision.default("HEAD"), mode: z.enum(["soft", "mixed", "hard"]).default("mixed") }),
  output: z.object({ head: z.string(), previous: z.string().optional(), saved_ref: savedRef }),
  examples: [{ description: "Undo the last commit and keep its changes", arguments: { ref: "HEAD~1", mode: "soft" } }],
  run: ({ ref, mode, ...input }, context: Context) =>
    change(input.repo, context, async (git) => {
      const [head, previous] = [await git.commitOf(ref), await git.head()];
      const written = mode === "hard" ? await git.list(["diff", ...NAMES, head, "--"]) : [];
      await approveWrites(git, written);
      const saved_ref = mode === "hard" ? await saveWork(git, await untrackedAmong(git, written)) : undefined;
      await git.output(["reset", "-q", `--${mode}`, head, "--"]);
      return { head, previous, saved_ref };
    }),
  render: ({ head, previous, saved_ref }) =>
    `HEAD is at ${head}${previous === head ? "" : ` (was ${previous})`}${savedLine(saved_ref)}`,
});
