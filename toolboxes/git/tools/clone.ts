import { existsSync, readdirSync } from "node:fs";
import { basename, join } from "node:path";
import { defineTool, resolveInWorkspace, workspacePath, z } from "../../kit/index.ts";
import { flag, refName, repo, revision } from "../fields.ts";
import { shownFolder } from "../placement/reach.ts";
import { configValue } from "../repository/config.ts";
import { cloneInto } from "../repository/create.ts";
import { optionsFrom } from "../repository/program.ts";
import { openRepository } from "../repository/repository.ts";
import { checkOut, updateSubmodules } from "../repository/submodules.ts";
import type { Context } from "../spec.ts";

export const clone = defineTool({
  name: "clone",
  summary: "Clone a repository into a new folder.",
  tags: ["network"],
  input: z.object({
    repo,
    url: revision,
    path: workspacePath.optional(),
    branch: refName.optional(),
    depth: z.int().min(1).optional(),
    submodules: flag,
    bare: flag,
  }),
  output: z.object({ repo: z.string(), branch: z.string().optional(), head: z.string().optional() }),
  examples: [{ description: "A shallow clone", arguments: { url: "https://example.com/app.git", depth: 1 } }],
  async run({ url, branch, depth, bare, ...input }, context: Context) {
    const from = resolveInWorkspace(context.workspace, input.repo ?? ".", { folder: true });
    const folder = resolveInWorkspace(
      context.workspace,
      input.path ?? basename(url.replace(/.*:/, "").replace(/\/?\.git\/?$/, "")) + (bare ? ".git" : ""),
      { from },
    );
    // After an approval the call comes again, and finds its own clone without files.
    const unfinished =
      existsSync(join(folder, ".git/HEAD")) &&
      !existsSync(join(folder, ".git/index")) &&
      readdirSync(folder).length === 1;
    const resumed =
      unfinished && configValue((await openRepository(folder, context)).config, "remote.origin.url") === url;
    if (!resumed)
      await cloneInto(
        folder,
        url,
        optionsFrom({ "--bare": bare, "--origin": !bare && "origin", "--branch": branch, "--depth": depth }),
        context,
        from,
      );
    if (bare) return { repo: shownFolder(folder, context) };
    const git = await openRepository(folder, context);
    const head = await git.head();
    if (head) await checkOut(git);
    if (input.submodules) await updateSubmodules(git);
    return { repo: shownFolder(folder, context), branch: await git.branch(), head };
  },
  render: (result) =>
    result.branch || result.head
      ? `Cloned into ${result.repo}, on ${result.branch ?? "no branch"} at ${result.head ?? "no commit"}. Pass it as repo.`
      : `Cloned into ${result.repo}.`,
});
