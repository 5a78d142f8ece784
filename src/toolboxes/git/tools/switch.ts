import { defineTool, z } from "../../kit/index.ts";
import { flag, repo, revision, skippedHooks } from "../fields.ts";
import { hooksLine, skippedHooksOf } from "../repository/hooks.ts";
import { approveWrites, changedBetween } from "../repository/protected-paths.ts";
import { change } from "../repository/queue.ts";
import type { Context } from "../spec.ts";

export const switchTo = defineTool({
  name: "switch",
  summary: "Switch to a branch, or detach at any other revision.",
  input: z.object({
    repo,
    ref: z
      .string()
      .refine((ref) => ref === "-" || revision.safeParse(ref).success, "must be a revision, or - for the last branch"),
    create: flag,
    start: revision.optional().describe("Where a created branch starts"),
    detach: flag,
  }),
  output: z.object({ branch: z.string(), head: z.string().optional(), ...skippedHooks }),
  examples: [{ description: "Start a branch", arguments: { ref: "fix-parser", create: true } }],
  run: ({ create, start, ...input }, context: Context) =>
    change(input.repo, context, async (git) => {
      const ref = input.ref === "-" ? "@{-1}" : input.ref;
      const full = create ? undefined : await git.maybe(["rev-parse", "-q", "--verify", "--symbolic-full-name", ref]);
      const local = create ? undefined : await git.maybe(["rev-parse", "-q", "--verify", `refs/heads/${ref}`]);
      // As in git, a name that only a remote has becomes a branch that tracks it.
      const remote =
        create || local || full !== undefined
          ? []
          : (await git.run(["for-each-ref", "--format=%(objectname)", `refs/remotes/*/${ref}`]))
              .split("\n")
              .filter(Boolean);
      const targets = create
        ? start
          ? [await git.commitOf(start)]
          : []
        : remote.length > 0
          ? remote
          : [local ?? (await git.commitOf(ref))];
      for (const target of targets) await approveWrites(git, await changedBetween(git, target));
      const isBranch = !input.detach && (local || remote.length > 0 || full?.startsWith("refs/heads/"));
      const args = create ? ["-c", ref, ...(start ? [start] : [])] : isBranch ? [ref] : ["--detach", targets[0] ?? ref];
      await git.run(["switch", "--no-overwrite-ignore", ...args]);
      return {
        branch: (await git.branch()) ?? "HEAD",
        head: await git.head(),
        ...skippedHooksOf(git, ["post-checkout"]),
      };
    }),
  render: (result) =>
    `${result.branch === "HEAD" ? "Detached" : `On ${result.branch}`} at ${result.head ?? "no commit"}${hooksLine(result)}`,
});
