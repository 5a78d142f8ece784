import { defineTool, resolveInWorkspace, ToolcribError, workspacePath, z } from "../../kit/index.ts";
import { flag, refName, repo, revision, savedRef, skippedHooks } from "../fields.ts";
import { shownFolder } from "../placement/reach.ts";
import { addStandIn, needsStandIn, removeStandIn } from "../placement/scratch-worktree.ts";
import { hooksLine, skippedHooksOf } from "../repository/hooks.ts";
import { change } from "../repository/queue.ts";
import { savedLine } from "../repository/save.ts";
import { addWorktree, moveWorktree, pruneWorktrees, removeWorktree } from "../repository/worktrees.ts";
import type { Context } from "../spec.ts";

const output = z
  .object({
    summary: z.string(),
    path: z.string(),
    branch: z.string(),
    head: z.string(),
    saved_ref: savedRef,
    ...skippedHooks,
  })
  .partial()
  .required({ summary: true });

export const worktree = defineTool({
  name: "worktree",
  summary: "Manage worktrees. branch is a new one. remove saves first.",
  tags: ["destructive"],
  input: z.object({
    repo,
    action: z.enum(["add", "remove", "prune", "move"]),
    path: workspacePath.optional(),
    ref: revision.optional(),
    branch: refName.optional(),
    detach: flag,
    force: flag,
    to: workspacePath.optional(),
  }),
  output,
  examples: [
    { description: "Work on a fix", arguments: { action: "add", path: ".claude/worktrees/fix", branch: "fix" } },
  ],
  run: ({ action, ...input }, context: Context) =>
    change(input.repo, context, async (git): Promise<z.output<typeof output>> => {
      const shown = (folder: string): string => shownFolder(folder, context);
      if (action === "prune")
        return { summary: `Pruned: ${(await pruneWorktrees(git)).map(shown).join(", ") || "nothing"}` };
      const folderIn = (name: "path" | "to"): string => {
        const given = input[name];
        if (!given) throw new ToolcribError("INVALID_ARGUMENT", `${action} needs ${name}.`);
        return resolveInWorkspace(context.workspace, given, { from: git.folder });
      };
      const folder = folderIn("path");
      const path = shown(folder);
      if (action === "remove")
        return {
          summary: `Removed ${path}.`,
          path,
          saved_ref: await (needsStandIn(git) ? removeStandIn : removeWorktree)(git, folder, input.force),
        };
      if (action === "move") {
        const to = folderIn("to");
        await moveWorktree(git, folder, to);
        return { summary: `Moved ${path} to ${shown(to)}.`, path: shown(to) };
      }
      const inner = await (needsStandIn(git) ? addStandIn : addWorktree)(git, folder, input);
      const [branch, head] = [await inner.branch(), await inner.head()];
      const summary = `Added ${path}, ${branch ? `on ${branch}` : "detached"} at ${head}. Pass it as repo.`;
      return { summary, path, branch, head, ...skippedHooksOf(inner, ["post-checkout"]) };
    }),
  render: (result) => `${result.summary}${savedLine(result.saved_ref)}${hooksLine({ skipped_hooks: [], ...result })}`,
});
