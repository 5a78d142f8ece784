import { defineTool, ToolcribError, z } from "../../kit/index.ts";
import { flag, repo, revision, text } from "../fields.ts";
import { combine } from "../repository/combine.ts";
import { combined, renderCombined, resume } from "../repository/operation.ts";
import { change } from "../repository/queue.ts";
import type { Context } from "../spec.ts";

export const merge = defineTool({
  name: "merge",
  summary: "Merge, rebase, cherry-pick or revert. On conflicts: edit, git_add, then call with action.",
  tags: ["destructive"],
  input: z.object({
    repo,
    ref: revision.optional(),
    refs: z.array(revision).optional(),
    mode: z.enum(["merge", "rebase", "cherry_pick", "revert"]).optional(),
    action: z.enum(["continue", "skip", "abort"]).optional(),
    style: z.enum(["ff_only", "no_ff", "squash", "no_commit", "no_ff_no_commit"]).optional(),
    message: text.optional(),
    onto: revision.optional(),
    autosquash: flag,
    autostash: flag,
    record_origin: flag,
    mainline: z.int().min(1).optional(),
    prefer: z.enum(["ours", "theirs"]).optional(),
    unrelated: flag,
    no_verify: flag,
  }),
  output: combined,
  examples: [{ description: "Rebase on main", arguments: { ref: "main", mode: "rebase" } }],
  run: ({ ref, action, mode, ...input }, context: Context) =>
    change(input.repo, context, (git) => {
      const refs = [...(ref ? [ref] : []), ...(input.refs ?? [])];
      // A model fills in mode without meaning it, and a script's flag is always meant.
      if (action && refs.length === 0) return resume(git, action, context.whole ? mode : undefined);
      if (refs.length > 0 && !action) return combine(git, { ...input, refs, mode: mode ?? "merge" });
      throw new ToolcribError(
        "INVALID_ARGUMENT",
        "Give either ref, to start, or action, to go on with what is under way.",
      );
    }),
  render: renderCombined,
});
