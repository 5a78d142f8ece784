import { defineTool, z } from "../../kit/index.ts";
import { flag, nextStep, paths, repo, revision, text } from "../fields.ts";
import { callAgain, firstThatFit, LIST_PAGE, stepLine } from "../paging.ts";
import { commit, LOG_FORMAT, parseCommits } from "../parse.ts";
import { MAX_LISTING } from "../repository/entries.ts";
import { outputOf } from "../repository/failure.ts";
import { pathspecsFor, refuseUnknown } from "../repository/pathspecs.ts";
import { optionsFrom } from "../repository/program.ts";
import { openRepository } from "../repository/repository.ts";
import { SAVED_REFS } from "../repository/save.ts";
import type { Context } from "../spec.ts";

const PAGE_OF_COMMITS = 20;

const loggedCommit = commit.extend({ message: z.string().describe("Whole, or with short its first line.") });

export const log = defineTool({
  name: "log",
  summary: "List commits, newest first.",
  tags: ["read-only"],
  input: z.object({
    repo,
    ref: revision.optional().describe("A revision or a range"),
    limit: z.int().min(1).max(10_000).optional().meta({ default: PAGE_OF_COMMITS }),
    skip: z.int().min(0).optional(),
    paths: paths.optional(),
    author: text.optional(),
    since: text.optional(),
    until: text.optional(),
    grep: text.optional().describe("Pattern in the message"),
    content: text.optional().describe("Text added or removed"),
    all: flag,
    reflog: flag,
    short: flag,
  }),
  output: z.object({ commits: z.array(loggedCommit), next_skip: z.int().optional(), next_step: nextStep }),
  examples: [{ description: "The last five commits", arguments: { limit: 5 } }],
  async run(input, context: Context) {
    const git = await openRepository(input.repo, context);
    const { limit = context.whole ? undefined : PAGE_OF_COMMITS, skip = 0, ref } = input;
    const options = optionsFrom({
      "--max-count": limit && limit + 1,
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
    const where = [...(ref ? [ref] : []), "--", ...(input.paths?.length ? await pathspecsFor(git, input.paths) : [])];
    const result = await git.attempt(["log", "-z", "--no-textconv", LOG_FORMAT, ...options, ...where], {
      maxBytes: MAX_LISTING,
    });
    if (result.exit_code !== 0 && (ref ?? "HEAD") === "HEAD" && !(await git.head())) return { commits: [] };
    const found = parseCommits(outputOf(result, "log")).map(({ body = "", ...entry }) => ({
      ...entry,
      message: input.short ? body.replace(/\n.*/s, "") : body,
    }));
    if (found.length === 0) await refuseUnknown(git, input.paths);
    if (context.whole) return { commits: found.slice(0, limit) };
    const commits = firstThatFit(found.slice(0, limit), LIST_PAGE, (entry) => Object.values(entry).join().length);
    const next_skip = found.length > commits.length ? skip + commits.length : undefined;
    return { commits, next_skip, next_step: callAgain("skip", next_skip) };
  },
  render: ({ commits, next_step }) =>
    (commits
      .map(
        (entry) =>
          `${entry.hash.slice(0, 12)} ${entry.date} ${entry.author} <${entry.email}> ${entry.reflog ?? entry.subject}`,
      )
      .join("\n") || "No commits.") + stepLine(next_step),
});
