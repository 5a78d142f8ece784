import { bytesOf, defineTool, workspacePath, z } from "../../kit/index.ts";
import { flag, repo, revision } from "../fields.ts";
import { callAgain, cursor, pagePatch, pageText, patchPage, renderPatchPage, stepLine } from "../paging.ts";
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
      const [found] = parseCommits(await git.output(["log", "-z", "-1", COMMIT_FORMAT, hash, "--"])).map((entry) => ({
        ...entry,
        body: entry.body?.trim() || undefined,
      }));
      if (found && !input.stat) await context.pipe?.write("stdout", bytesOf(heading(found)));
      const page = await pagePatch(
        git,
        ["show", "--format=", "--diff-merges=first-parent", hash, "--", ...git.pathspecs()],
        input,
      );
      return { commit: found, ...page };
    }
    const args = ["cat-file", "-p", `${hash}:./${git.path(input.path)}`];
    if (context.pipe) return git.stream(args).then(() => ({}));
    const content = await git.output(args);
    const binary = content.slice(0, 8000).includes("\0") || undefined;
    if (context.whole) return { content, binary };
    if (binary) return { binary, next_step: "In bash_run, this command with > FILE writes its bytes." };
    const { page, next_cursor } = pageText(content, input.cursor);
    return { content: page, next_cursor, next_step: callAgain("cursor", next_cursor) };
  },
  render({ commit: shown, content, binary, ...page }) {
    if (shown) return heading(shown) + renderPatchPage(page);
    return binary ? `A binary file, not shown. ${page.next_step}` : `${content}${stepLine(page.next_step)}`;
  },
});

function heading({ hash, date, author, email, subject, body }: z.output<typeof commit>): string {
  return `${hash} ${date} ${author} <${email}>\n${[subject, body].filter(Boolean).join("\n\n")}\n\n`;
}
