import { relative } from "node:path";
import { defineTool, ToolcribError, z } from "../../kit/index.ts";
import { flag, refName, repo, revision } from "../fields.ts";
import { showPath } from "../parse.ts";
import { configValue } from "../repository/config.ts";
import { uploadPackOption } from "../repository/local-remote.ts";
import { combine, combined, renderCombined } from "../repository/operation.ts";
import { change } from "../repository/queue.ts";
import { talkTo } from "../repository/remote.ts";
import type { Repository } from "../repository/repository.ts";
import { updateSubmodules } from "../repository/submodules.ts";
import type { Context } from "../spec.ts";

export const fetch = defineTool({
  name: "fetch",
  summary: "Fetch from a remote, pull, or update submodules.",
  tags: ["network"],
  input: z.object({
    repo,
    remote: refName.optional(),
    ref: refName.optional(),
    url: revision.optional().describe("Adds remote with this URL"),
    pull: z.enum(["merge", "rebase", "ff_only"]).optional(),
    prune: flag,
    tags: flag,
    unshallow: flag,
    submodules: flag.describe("Alone, only updates them"),
  }),
  output: combined.partial().extend({ summary: z.string(), submodules: z.array(z.string()).optional() }),
  examples: [{ description: "Pull with rebase", arguments: { pull: "rebase" } }],
  run: ({ repo: folder, submodules, ...input }, context: Context) =>
    change(folder, context, async (git) => {
      const fetched = submodules && Object.keys(input).length === 0 ? "" : await fetchRemote(git, input);
      const { pull } = input;
      const ref = input.ref ? "FETCH_HEAD" : "@{upstream}";
      const pulled =
        pull &&
        (await combine(git, {
          ref,
          mode: pull === "rebase" ? "rebase" : "merge",
          style: pull === "ff_only" ? pull : undefined,
        }));
      const updated =
        submodules && !pulled?.conflicts.length
          ? (await updateSubmodules(git)).map((path) => relative(git.folder, path))
          : undefined;
      return {
        ...pulled,
        summary: [fetched, pulled?.summary].filter(Boolean).join("\n") || "Up to date.",
        submodules: updated,
      };
    }),
  render: (result) =>
    renderCombined({ conflicts: [], skipped_hooks: [], ...result }) +
    (result.submodules ?? []).map((path) => `\nupdated ${showPath(path)}`).join(""),
});

async function fetchRemote(
  git: Repository,
  input: { remote?: string; ref?: string; url?: string; prune?: boolean; tags?: boolean; unshallow?: boolean },
): Promise<string> {
  const remote = input.remote ?? configValue(git.config, `branch.${await git.branch()}.remote`) ?? "origin";
  const known = await git.maybe(["remote", "get-url", "--", remote]);
  const url = known ?? input.url;
  if (!url)
    throw new ToolcribError(
      "NOT_FOUND",
      `There is no remote "${remote}". Name one from git_refs, or add it by giving url.`,
    );
  if (known && input.url && known !== input.url)
    throw new ToolcribError("FAILED", `The remote "${remote}" has another URL. Choose a new name.`);
  const pack = await uploadPackOption(url, git.context);
  if (!known) {
    // The hosts of a repository's remotes can be granted, so one is added only when it can already be reached.
    await talkTo(url, "fetch", git.context, (options) => git.attempt(["ls-remote", pack, "--", url, "HEAD"], options));
    await git.run(["remote", "add", "--", remote, url]);
  }
  const flags = (["prune", "tags", "unshallow"] as const).flatMap((name) => (input[name] ? [`--${name}`] : []));
  return talkTo(url, "fetch", git.context, (options) =>
    git.attempt(["fetch", "--progress", pack, ...flags, "--", remote, ...(input.ref ? [input.ref] : [])], options),
  );
}
