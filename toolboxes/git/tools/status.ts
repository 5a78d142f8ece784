import { existsSync } from "node:fs";
import { join, resolve } from "node:path";
import { defineTool, isInside, z } from "../../kit/index.ts";
import { paths, repo } from "../fields.ts";
import { parseStatus, showFile, statusFile } from "../parse.ts";
import { operationOf } from "../repository/operation.ts";
import { openRepository, type Repository } from "../repository/repository.ts";
import { listSubmodules } from "../repository/submodules.ts";
import type { Context } from "../spec.ts";

const MAX_FILES = 5000;

export const status = defineTool({
  name: "status",
  summary: "Show the branch and the changed files.",
  description: "In every git tool, repo is a folder in the workspace, and paths are literal and relative to it.",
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
  }),
  examples: [{ description: "See what changed", arguments: {} }],
  async run(input, context: Context) {
    const git = await openRepository(input.repo, context);
    const { headers, files } = await readStatus(git, input.paths);
    const [ahead, behind] = headers["branch.ab"]?.split(" ").map((count) => Math.abs(Number(count))) ?? [];
    const detached = headers["branch.head"] === "(detached)";
    return {
      branch: detached ? "HEAD" : (headers["branch.head"] ?? ""),
      detached,
      head: headers["branch.oid"] === "(initial)" ? undefined : headers["branch.oid"],
      upstream: headers["branch.upstream"],
      ahead,
      behind,
      operation: await operationOf(git),
      clean: files.length === 0,
      files: files.slice(0, MAX_FILES).map((file) => git.fileFromTop(file)),
      truncated: files.length > MAX_FILES,
    };
  },
  render({ branch, detached, head, upstream, ahead, behind, operation, files, truncated }) {
    const state = [
      detached ? `Detached at ${head}` : `On ${branch}`,
      !head && "no commits yet",
      upstream && (ahead === undefined ? `${upstream} is gone` : `${ahead} ahead of and ${behind} behind ${upstream}`),
      operation && `in a ${operation}`,
    ];
    return [
      state.filter(Boolean).join(", "),
      files.map((file) => `${file.index}${file.worktree} ${showFile(file)}`).join("\n") || "Clean.",
      ...(truncated ? ["[there are more files: narrow the call with paths]"] : []),
    ].join("\n");
  },
});

/** Git is never let into a submodule, so each one is opened here, like any other repository. */
async function readStatus(git: Repository, given?: string[]): Promise<ReturnType<typeof parseStatus>> {
  const args = ["status", "--porcelain=v2", "--branch", "-z", "--untracked-files=all", "--ignore-submodules=dirty"];
  const whole = !given && git.folder === git.layout.top;
  const result = parseStatus(await git.output([...args, "--", ...(whole ? [] : git.pathspecs(given))]));
  for (const { path } of await listSubmodules(git)) {
    const folder = join(git.layout.top, path);
    const asked = given?.some((wanted) => isInside(folder, resolve(git.folder, wanted))) ?? true;
    if (!asked || !existsSync(join(folder, ".git")) || result.files.some((file) => file.path === path)) continue;
    const inner = await openRepository(folder, git.context);
    if (inner.layout.top !== folder || (await readStatus(inner)).files.length === 0) continue;
    result.files.push({ path, index: " ", worktree: "M" });
  }
  return result;
}
