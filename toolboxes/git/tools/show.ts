import { defineTool, workspacePath, z } from "../../kit/index.ts";
import { flag, repo, revision } from "../fields.ts";
import { cursor, moreLine, pagePatch, pageText, patchPage, renderPatchPage } from "../paging.ts";
import { COMMIT_FORMAT, commit, parseCommits } from "../parse.ts";
import { openRepository } from "../repository/repository.ts";
import type { Context } from "../spec.ts";

export const show = defineTool({
  name: "show",
  summary: "Show a commit with its patch, or with path, that file as it was at ref.",
  tags: ["read-only"],
  input: z.object({ repo, ref: revision.default("HEAD"), path: workspacePath.optional(), stat: flag, cursor }),
  output: patchPage
    .partial()
    .extend({ commit: commit.optional(), content: z.string().optional(), binary: z.boolean().optional() }),
  examples: [{ description: "Read an old version", arguments: { ref: "HEAD~1", path: "README.md" } }],
  async run(input, context: Context) {
    const git = await openRepository(input.repo, context);
    const hash = await git.commitOf(input.ref);
    if (input.path === undefined) {
      const [found] = parseCommits(await git.output(["log", "-z", "-1", COMMIT_FORMAT, hash, "--"]));
      const page = await pagePatch(
        git,
        ["show", "--format=", "--diff-merges=first-parent", hash, "--", ...git.pathspecs()],
        input,
      );
      return { commit: found, ...page };
    }
    const whole = await git.output(["cat-file", "-p", `${hash}:./${git.path(input.path)}`]);
    if (whole.slice(0, 8000).includes("\0")) return { binary: true };
    const { page, next_cursor } = pageText(whole, input.cursor);
    return { content: page, next_cursor };
  },
  render({ commit: shown, content, binary, ...page }) {
    if (!shown) return binary ? "A binary file, not shown." : `${content}${moreLine(page.next_cursor)}`;
    const message = [shown.subject, shown.body].filter(Boolean).join("\n\n");
    return `${shown.hash} ${shown.date} ${shown.author} <${shown.email}>\n${message}\n\n${renderPatchPage(page)}`;
  },
});
