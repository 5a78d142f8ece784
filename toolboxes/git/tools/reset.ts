import { defineTool, z } from "../../kit/index.ts";
import { flag, repo, revision, savedRef } from "../fields.ts";
import { prepareOverwrite } from "../repository/overwrite.ts";
import { pathspecsFor, refuseUnknown } from "../repository/pathspecs.ts";
import { approveWrites, changedBetween } from "../repository/protected-paths.ts";
import { change } from "../repository/queue.ts";
import type { Repository } from "../repository/repository.ts";
import { unstage } from "../repository/restore.ts";
import { savedLine } from "../repository/save.ts";
import { saveIgnored, saveStaged } from "../repository/side-saves.ts";
import type { Context } from "../spec.ts";

const modes = z.enum(["soft", "mixed", "hard", "keep"]);

export const reset = defineTool({
  name: "reset",
  summary: "Move the current branch. hard saves first.",
  tags: ["destructive"],
  input: z.object({ repo, ref: revision.default("HEAD"), mode: modes.default("mixed"), or_path: flag }),
  output: z.object({
    head: z.string().describe("Empty before the first commit."),
    previous: z.string().optional(),
    saved_ref: savedRef,
  }),
  examples: [{ description: "Undo the last commit and keep its changes", arguments: { ref: "HEAD~1", mode: "soft" } }],
  run: ({ ref, mode, ...input }, context: Context) =>
    change(input.repo, context, async (git) => {
      const previous = await git.head();
      const isUnborn = ref === "HEAD" && !previous;
      if (input.or_path && mode === "mixed" && !isUnborn && !(await git.maybe(["rev-parse", "-q", "--verify", ref]))) {
        await refuseUnknown(git, [ref]);
        const { saved_ref } = await unstage(git, await pathspecsFor(git, [ref]));
        return { head: previous ?? "", previous, saved_ref };
      }
      const head = isUnborn ? undefined : await git.commitOf(ref);
      const saved_ref = await prepare(git, mode, head);
      await git.output(["reset", "-q", `--${mode}`, ...(head ? [head] : []), "--"]);
      return { head: head ?? "", previous, saved_ref };
    }),
  render: ({ head, previous = "", saved_ref }) =>
    `${head ? `HEAD is at ${head}` : "Reset, with no commit yet"}${previous && previous !== head ? ` (was ${previous})` : ""}${savedLine(saved_ref)}`,
});

async function prepare(git: Repository, mode: z.output<typeof modes>, head?: string): Promise<string | undefined> {
  if (mode === "soft") return undefined;
  if (mode === "hard") return prepareOverwrite(git, head);
  if (mode === "mixed" || !head) return saveStaged(git, [":/"]);
  const written = await changedBetween(git, head);
  await approveWrites(git, written);
  return (await saveIgnored(git, written, head)) ?? saveStaged(git, [":/"]);
}
