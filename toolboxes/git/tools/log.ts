import { defineTool, z } from "../../kit/index.ts";
import { flag, paths, repo, revision, text } from "../fields.ts";
import { firstThatFit, LIST_PAGE } from "../paging.ts";
import { COMMIT_FORMAT, commit, parseCommits } from "../parse.ts";
import { outputOf } from "../repository/failure.ts";
import { optionsFrom } from "../repository/program.ts";
import { openRepository } from "../repository/repository.ts";
import { SAVED_REFS } from "../repository/save.ts";
import type { Context } from "../spec.ts";

export const log = defineTool({
  name: "log",
  summary: "List commits, newest first.",
  tags: ["read-only"],
  input: z.object({
    repo,
    ref: revision.optional().describe("A revision or a range"),
    limit: z.int().min(1).max(10_000).default(20),
    skip: z.int().min(0).optional(),
    paths: paths.optional(),
    author: text.optional(),
    since: text.optional(),
    until: text.optional(),
    grep: text.optional().describe("Pattern in the message"),
    content: text.optional().describe("Text added or removed"),
    all: flag,
    reflog: flag,
  }),
  output: z.object({ commits: z.array(commit), next_skip: z.int().optional() }),
  examples: [{ description: "The last five commits", arguments: { limit: 5 } }],
  async run(input, context: Context) {
    const git = await openRepository(input.repo, context);
    const { limit, skip = 0, ref } = input;
    const options = optionsFrom({
      "--max-count": limit + 1,
      "--skip": skip,
      "--author": input.author,
      "--since": input.since,
      "--until": input.until,
      "--grep": input.grep,
      "-S": input.content,
      "--exclude": input.all && `${SAVED_REFS}*`,
      "--all": input.all,
      "--walk-reflogs": input.reflog,
    });
    const where = [...(ref ? [ref] : []), "--", ...(input.paths?.length ? git.pathspecs(input.paths) : [])];
    const result = await git.attempt(["log", "-z", "--no-textconv", COMMIT_FORMAT, ...options, ...where]);
    if (result.exit_code !== 0 && (ref ?? "HEAD") === "HEAD" && !(await git.head())) return { commits: [] };
    const found = parseCommits(outputOf(result, "log")).map((entry) => ({ ...entry, body: undefined }));
    const commits = firstThatFit(found.slice(0, limit), LIST_PAGE, (entry) => Object.values(entry).join().length);
    return { commits, next_skip: found.length > commits.length ? skip + commits.length : undefined };
  },
  render: ({ commits, next_skip }) =>
    (commits
      .map(
        (entry) =>
          `${entry.hash.slice(0, 12)} ${entry.date} ${entry.author} <${entry.email}> ${entry.reflog ?? entry.subject}`,
      )
      .join("\n") || "No commits.") + (next_skip ? `\n[there are more: call again with "skip": ${next_skip}]` : ""),
});
