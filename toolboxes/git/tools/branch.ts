import { defineTool, ToolcribError, z } from "../../kit/index.ts";
import { deletedRefs, flag, refName, repo, revision } from "../fields.ts";
import { deletedLines, deleteRefs } from "../repository/delete-refs.ts";
import { trackOption } from "../repository/destination.ts";
import { change } from "../repository/queue.ts";
import type { Context } from "../spec.ts";

export const branch = defineTool({
  name: "branch",
  summary: "Create, delete or rename a branch, or set its upstream.",
  tags: ["destructive"],
  input: z.object({
    repo,
    name: refName.optional(),
    names: z.array(refName).optional().describe("To delete"),
    start: revision.optional(),
    delete: flag,
    rename_to: refName.optional(),
    upstream: refName.optional(),
    unset_upstream: flag,
    track: flag,
    force: flag,
  }),
  output: z.object({
    name: z.string(),
    hash: z.string().optional(),
    previous: z.string().optional(),
    removed: deletedRefs,
  }),
  examples: [{ description: "Delete a merged branch", arguments: { name: "fix-parser", delete: true } }],
  run: ({ start, rename_to, upstream, force, ...input }, context: Context) =>
    change(input.repo, context, async (git) => {
      if (input.names?.length) {
        const removed = await deleteRefs(git, "branch", { ...input, names: input.names, force });
        return { name: removed[0]?.name ?? "", previous: removed[0]?.hash, removed };
      }
      const name = input.name ?? ((rename_to || upstream || input.unset_upstream) && (await git.branch()));
      if (!name) throw new ToolcribError("INVALID_ARGUMENT", "Give the branch's name. git_refs lists the branches.");
      if ([input.delete, rename_to, input.unset_upstream, start ?? upstream].filter(Boolean).length > 1)
        throw new ToolcribError("INVALID_ARGUMENT", "Create, delete or rename in separate calls.");
      const hashOf = (wanted: string): Promise<string | undefined> =>
        git.maybe(["rev-parse", "-q", "--verify", `refs/heads/${wanted}`]);
      const result = rename_to ?? name;
      const previous = await hashOf(result);
      const args = input.delete
        ? ["-d", name]
        : rename_to
          ? ["-m", name, rename_to]
          : input.unset_upstream
            ? ["--unset-upstream", name]
            : [...trackOption(input.track), name, ...(start ? [start] : [])];
      if (!upstream || start || !previous) await git.output(["branch", ...(force ? ["-f"] : []), ...args]);
      if (upstream) await git.output(["branch", `--set-upstream-to=${upstream}`, name]);
      return { name: result, hash: await hashOf(result), previous };
    }),
  render: ({ name, hash, previous, removed }) =>
    removed
      ? deletedLines(removed)
      : `${name}: ${hash ?? "deleted"}${previous && previous !== hash ? ` (was ${previous})` : ""}`,
});
