import { relative } from "node:path";
import { defineTool, resolveInWorkspace, z } from "../../kit/index.ts";
import { refName, repo } from "../fields.ts";
import { createRepository } from "../repository/create.ts";
import { outputOf } from "../repository/failure.ts";
import { optionsFrom, spawnGit } from "../repository/program.ts";
import { openRepository } from "../repository/repository.ts";
import type { Context } from "../spec.ts";

export const init = defineTool({
  name: "init",
  summary: "Create a repository in the workspace, or in repo.",
  input: z.object({ repo, branch: refName.optional() }),
  output: z.object({ repo: z.string(), branch: z.string() }),
  examples: [{ description: "Start a repository", arguments: { branch: "main" } }],
  async run(input, context: Context) {
    const folder = resolveInWorkspace(context.workspace, input.repo ?? ".");
    const branch = optionsFrom({ "--initial-branch": input.branch });
    await createRepository(folder, context, async (scratch) =>
      outputOf(await spawnGit(context, ["init", "-q", ...branch], { cwd: scratch }), "init"),
    );
    const git = await openRepository(folder, context);
    return { repo: relative(context.workspace, folder) || ".", branch: (await git.branch()) ?? "" };
  },
  render: (result) => `Created a repository in ${result.repo}, on ${result.branch}.`,
});
