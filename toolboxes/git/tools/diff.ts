import { defineTool, ToolcribError, z } from "../../kit/index.ts";
import { flag, paths, repo, revision } from "../fields.ts";
import { cursor, pagePatch, patchPage, renderPatchPage } from "../paging.ts";
import { optionsFrom } from "../repository/program.ts";
import { openRepository } from "../repository/repository.ts";
import type { Context } from "../spec.ts";

export const diff = defineTool({
  name: "diff",
  summary: "Show unstaged changes, staged ones, or those from one revision to another or to the working tree.",
  tags: ["read-only"],
  input: z.object({
    repo,
    staged: flag,
    from: revision.optional(),
    to: revision.optional(),
    paths: paths.optional(),
    stat: flag.describe("Only the file list"),
    context: z.int().min(0).max(10_000).optional(),
    ignore_whitespace: flag,
    cursor,
  }),
  output: patchPage,
  examples: [{ description: "Review what is staged", arguments: { staged: true } }],
  async run(input, context: Context) {
    if (input.staged && input.to)
      throw new ToolcribError("INVALID_ARGUMENT", "staged compares with the index, so leave out to.");
    const git = await openRepository(input.repo, context);
    const revisions = input.to ? [input.from ?? "HEAD", input.to] : input.from ? [input.from] : [];
    // Given names that are not revisions, git diff would compare any two files.
    for (const name of revisions) await git.output(["rev-parse", name, "--"]);
    const options = optionsFrom({ "--cached": input.staged, "-w": input.ignore_whitespace });
    return pagePatch(
      git,
      ["diff", ...options, ...revisions, "--", ...(await git.visiblePathspecs(input.paths))],
      input,
    );
  },
  render: renderPatchPage,
});
