import { defineTool, ToolcribError, z } from "../../kit/index.ts";
import { flag, paths, repo, revision, savedRef } from "../fields.ts";
import { showPath } from "../parse.ts";
import { optionsFrom } from "../repository/program.ts";
import { approveWrites, NAMES } from "../repository/protected-paths.ts";
import { change } from "../repository/queue.ts";
import type { Repository } from "../repository/repository.ts";
import { savedLine, saveWork, untrackedAmong } from "../repository/save.ts";
import type { Context } from "../spec.ts";

export const restore = defineTool({
  name: "restore",
  summary: "Discard changes to paths, unstage them, or remove untracked files. What is discarded is saved under a ref.",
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
  }),
  output: z.object({ paths: z.array(z.string()), saved_ref: savedRef }),
  examples: [{ description: "Unstage a file", arguments: { paths: ["README.md"], staged: true } }],
  run: (input, context: Context) =>
    change(input.repo, context, async (git) => {
      const pathspecs = await git.visiblePathspecs(input.paths);
      if (input.untracked) return removeUntracked(git, pathspecs);
      const { staged = false, worktree = !staged, side } = input;
      if (!worktree && !staged) throw new ToolcribError("INVALID_ARGUMENT", "Set staged, worktree or both.");
      if (!worktree && !input.source) {
        const unstaged = await git.list(["diff", "--cached", ...NAMES, "--", ...pathspecs]);
        await git.output(["reset", "-q", "--", ...pathspecs]);
        return { paths: unstaged.map((path) => git.fromTop(path)) };
      }
      const source = input.source || staged ? [await git.commitOf(input.source ?? "HEAD")] : [];
      const differing = (...options: string[]): Promise<string[]> =>
        git.list([
          "diff",
          ...NAMES,
          ...options,
          ...(input.overlay ? ["--diff-filter=a"] : []),
          ...source,
          "--",
          ...pathspecs,
        ]);
      const written = worktree ? await differing() : [];
      const changed = new Set([...written, ...(staged ? await differing("--cached") : [])]);
      await approveWrites(git, written);
      const saved_ref = await saveWork(git, await untrackedAmong(git, written));
      const options = optionsFrom({
        "--source": source[0],
        "--staged": staged,
        "--worktree": worktree,
        "--overlay": input.overlay,
        "--ours": side === "ours",
        "--theirs": side === "theirs",
      });
      await git.output(["restore", ...options, "--", ...pathspecs]);
      return { paths: [...changed].map((path) => git.fromTop(path)), saved_ref };
    }),
  render: (result) =>
    `Restored: ${result.paths.map(showPath).join(", ") || "nothing differed"}${savedLine(result.saved_ref)}`,
});

async function removeUntracked(git: Repository, pathspecs: string[]): Promise<{ paths: string[]; saved_ref?: string }> {
  const found = await git.list(["ls-files", "-z", "-o", "--exclude-standard", "--full-name", "--", ...pathspecs]);
  const files = found.filter((path) => !path.endsWith("/"));
  await approveWrites(git, files);
  const saved_ref = files.length > 0 ? await saveWork(git, files) : undefined;
  await git.output(["clean", "-fdq", "--", ...pathspecs]);
  return { paths: files.map((path) => git.fromTop(path)), saved_ref };
}
