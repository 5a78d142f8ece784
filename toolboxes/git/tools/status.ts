import { defineTool, z } from "../../kit/index.ts";
import { nextStep, paths, repo } from "../fields.ts";
import { stepLine } from "../paging.ts";
import { parseStatus, showFile, statusFile } from "../parse.ts";
import { submoduleVariables } from "../query/dirty-submodules.ts";
import { MAX_LISTING } from "../repository/entries.ts";
import { operationOf } from "../repository/operation.ts";
import { pathspecsFor, refuseUnknown } from "../repository/pathspecs.ts";
import { openRepository, type Repository } from "../repository/repository.ts";
import type { Context } from "../spec.ts";

const MAX_FILES = 5000;

export const status = defineTool({
  name: "status",
  summary: "Show the branch and the changed files.",
  description: "In every git tool, repo is the folder. Paths start there, and may be patterns.",
  tags: ["read-only"],
  input: z.object({ repo, paths: paths.optional() }),
  output: z.object({
    branch: z.string().describe("HEAD when detached."),
    detached: z.boolean(),
    head: z.string().optional(),
    upstream: z.string().optional(),
    ahead: z.int().optional(),
    behind: z.int().optional(),
    operation: z.string().optional().describe("A merge, rebase, cherry_pick or revert that is under way."),
    clean: z.boolean(),
    files: z.array(statusFile),
    truncated: z.boolean(),
    next_step: nextStep,
  }),
  examples: [{ description: "See what changed", arguments: {} }],
  async run(input, context: Context) {
    const git = await openRepository(input.repo, context);
    const { headers, files } = await readStatus(git, input.paths);
    const [ahead, behind] = headers["branch.ab"]?.split(" ").map((count) => Math.abs(Number(count))) ?? [];
    const detached = headers["branch.head"] === "(detached)";
    const truncated = !context.whole && files.length > MAX_FILES;
    return {
      branch: detached ? "HEAD" : (headers["branch.head"] ?? ""),
      detached,
      head: headers["branch.oid"] === "(initial)" ? undefined : headers["branch.oid"],
      upstream: headers["branch.upstream"],
      ahead,
      behind,
      operation: await operationOf(git),
      clean: files.length === 0,
      files: files.slice(0, truncated ? MAX_FILES : undefined).map((file) => git.fileFromTop(file)),
      truncated,
      next_step: truncated ? "there are more files: narrow the call with paths" : undefined,
    };
  },
  render({ branch, detached, head, upstream, ahead, behind, operation, files, next_step }) {
    const state = [
      detached ? `Detached at ${head}` : `On ${branch}`,
      !head && "no commits yet",
      upstream && (ahead === undefined ? `${upstream} is gone` : `${ahead} ahead of and ${behind} behind ${upstream}`),
      operation && `in a ${operation}`,
    ];
    return (
      [
        state.filter(Boolean).join(", "),
        files.map((file) => `${file.index}${file.worktree} ${showFile(file)}`).join("\n") || "Clean.",
      ].join("\n") + stepLine(next_step)
    );
  },
});

async function readStatus(git: Repository, given?: string[]): Promise<ReturnType<typeof parseStatus>> {
  await refuseUnknown(git, given);
  const env = await submoduleVariables(git);
  const args = ["status", "--porcelain=v2", "--branch", "-z", "--untracked-files=all"];
  const whole = !given && git.folder === git.layout.top;
  const where = [...(env ? [] : ["--ignore-submodules=dirty"]), "--", ...(whole ? [] : await pathspecsFor(git, given))];
  return parseStatus(await git.output([...args, ...where], { env, maxBytes: MAX_LISTING }));
}
