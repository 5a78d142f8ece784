import { defineTool, ToolcribError, z } from "../../kit/index.ts";
import { flag, paths, repo, revision, savedRef } from "../fields.ts";
import { showPath } from "../parse.ts";
import { removeUntracked } from "../repository/clean.ts";
import { visiblePathspecsFor } from "../repository/pathspecs.ts";
import { change } from "../repository/queue.ts";
import { restoreFiles } from "../repository/restore.ts";
import { savedLine } from "../repository/save.ts";
import type { Context } from "../spec.ts";

export const restore = defineTool({
  name: "restore",
  summary: "Discard changes to paths, unstage them, or remove untracked files. Saves first.",
  tags: ["destructive"],
  input: z.object({
    repo,
    paths: paths.min(1),
    source: revision.optional(),
    staged: flag.describe("Restore the index; with worktree, both"),
    worktree: flag,
    overlay: flag.describe("Keep files that source lacks"),
    side: z.enum(["ours", "theirs"]).optional(),
    untracked: flag.describe("As clean -fd"),
    ignored: flag,
    folders: z.boolean().optional().describe("false keeps untracked folders"),
    or_path: flag,
  }),
  output: z.object({ paths: z.array(z.string()), removed: z.boolean().optional(), saved_ref: savedRef }),
  examples: [{ description: "Unstage a file", arguments: { paths: ["README.md"], staged: true } }],
  run: (given, context: Context) =>
    change(given.repo, context, async (git) => {
      const { source, or_path } = given;
      const isPath = or_path && source && !(await git.maybe(["rev-parse", "-q", "--verify", `${source}^{tree}`]));
      // As checkout and reset do without a revision: the one reads the index, and the other only unstages.
      const withoutSource = { source: undefined, staged: given.staged && !given.worktree, overlay: false };
      const input = isPath ? { ...given, ...withoutSource, paths: [source, ...given.paths] } : given;
      if (input.ignored && !input.untracked)
        throw new ToolcribError("INVALID_ARGUMENT", "ignored goes with untracked, and then removes ignored files too.");
      const pathspecs = await visiblePathspecsFor(git, input.paths);
      const { files, saved_ref } = input.untracked
        ? await removeUntracked(git, pathspecs, input)
        : await restoreFiles(git, pathspecs, input);
      return { paths: files.map((path) => git.fromTop(path)), removed: input.untracked || undefined, saved_ref };
    }),
  render({ paths: names, removed, saved_ref }) {
    const [verb, none] = removed ? ["Removed", "nothing was untracked"] : ["Restored", "nothing differed"];
    return `${verb}: ${names.map(showPath).join(", ") || none}${savedLine(saved_ref)}`;
  },
});
