import { defineTool, resolveInWorkspace, z } from "../../kit/index.ts";
import { flag, refName, repo } from "../fields.ts";
import { shownFolder } from "../placement/reach.ts";
import { createRepository } from "../repository/create.ts";
import { outputOf } from "../repository/failure.ts";
import { optionsFrom, spawnGit } from "../repository/program.ts";
import { openRepository } from "../repository/repository.ts";
import type { Context } from "../spec.ts";

export const init = defineTool({
  name: "init",
  summary: "Create a repository in the workspace, or in repo.",
  input: z.object({ repo, branch: refName.optional(), bare: flag }),
  output: z.object({ repo: z.string(), branch: z.string() }),
  examples: [{ description: "Start a repository", arguments: { branch: "main" } }],
  async run(input, context: Context) {
    const folder = resolveInWorkspace(context.workspace, input.repo ?? ".");
    const options = optionsFrom({ "--initial-branch": input.branch, "--bare": input.bare });
    let branch = "";
    const build = async (cwd: string): Promise<void> => {
      outputOf(await spawnGit(context, ["init", "-q", ...options], { cwd }), "init");
      branch = outputOf(await spawnGit(context, ["symbolic-ref", "--short", "HEAD"], { cwd }), "init").trim();
    };
    await createRepository(folder, context, build, input.bare);
    if (!input.bare) await openRepository(folder, context);
    return { repo: shownFolder(folder, context), branch };
  },
  render: (result) => `Created a repository in ${result.repo}, on ${result.branch}.`,
});
