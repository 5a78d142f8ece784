import { join } from "node:path";
import { defineTool, ToolcribError, workspacePath, z } from "../../kit/index.ts";
import { nextStep, repo, revision } from "../fields.ts";
import { callAgain, firstThatFit, LIST_PAGE, stepLine } from "../paging.ts";
import { blamedLine, parseBlame } from "../parse.ts";
import { openRepository } from "../repository/repository.ts";
import type { Context } from "../spec.ts";

export const blame = defineTool({
  name: "blame",
  summary: "Show which commit last changed each line of a file.",
  tags: ["read-only"],
  input: z.object({
    repo,
    path: workspacePath,
    ref: revision.optional(),
    start: z.int().min(1).optional(),
    end: z.int().min(1).optional(),
  }),
  output: z.object({ lines: z.array(blamedLine), next_start: z.int().optional(), next_step: nextStep }),
  examples: [{ description: "Blame one file", arguments: { path: "README.md" } }],
  async run({ ref, start, end, ...input }, context: Context) {
    const git = await openRepository(input.repo, context);
    const path = git.path(input.path);
    if (await git.isHidden(join(git.folder, path))) {
      throw new ToolcribError("DENIED", `${path} is hidden by the operator. Ask the user for what you need from it.`);
    }
    const range = start || end ? [`-L${start ?? 1},${end ?? ""}`] : [];
    const options = ["--line-porcelain", "--no-textconv", "--no-ignore-revs-file", ...range];
    const all = parseBlame(await git.output(["blame", ...options, ...(ref ? [ref] : []), "--", `./${path}`]));
    const lines = context.whole ? all : firstThatFit(all, LIST_PAGE, (line) => Object.values(line).join().length + 4);
    const next_start = all[lines.length]?.line;
    return { lines, next_start, next_step: callAgain("start", next_start) };
  },
  render: ({ lines, next_step }) =>
    lines.map((line) => `${line.hash.slice(0, 12)} ${line.date} ${line.author} ${line.line}: ${line.text}`).join("\n") +
    stepLine(next_step),
});
