import { relative } from "node:path";
import { defineTool, ToolcribError, z } from "../../kit/index.ts";
import { flag, refName, repo, revision } from "../fields.ts";
import { showPath } from "../parse.ts";
import { configValue } from "../repository/config.ts";
import { packOption } from "../repository/local-remote.ts";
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
      const fetched = submodules && !Object.values(input).some(Boolean) ? "" : await fetchRemote(git, input);
      const { pull } = input;
      const pulled =
        pull &&
        (await combine(git, {
          ref: input.ref ? "FETCH_HEAD" : await upstreamOn(git, input.remote),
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

/** What a pull without ref brings in. The upstream counts only when it is on the remote that was fetched. */
async function upstreamOn(git: Repository, remote: string | undefined): Promise<string> {
  const tracked = configValue(git.config, `branch.${await git.branch()}.remote`);
  if (tracked && tracked === (remote ?? tracked)) return "@{upstream}";
  throw new ToolcribError(
    "INVALID_ARGUMENT",
    `It was fetched, but this branch has no upstream${remote ? ` on ${remote}` : ""}. Name the branch to pull in ref.`,
  );
}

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
  // Git would fetch the group's members in its place, and none of them has been checked.
  if (configValue(git.config, `remotes.${remote}`) !== undefined)
    throw new ToolcribError("DENIED", `"${remote}" is also a group of remotes. Ask the user to rename the group.`);
  const pack = await packOption("upload-pack", url, git.layout.top, git.context);
  if (!known) {
    // The hosts of a repository's remotes can be granted, so one is added only when it can already be reached.
    await talkTo(url, "fetch", git.context, (options) => git.attempt(["ls-remote", pack, "--", url, "HEAD"], options));
    await git.output(["remote", "add", "--", remote, url]);
  }
  const flags = (["prune", "tags", "unshallow"] as const).flatMap((name) => (input[name] ? [`--${name}`] : []));
  return talkTo(url, "fetch", git.context, (options) =>
    git.attempt(["fetch", "--progress", pack, ...flags, "--", remote, ...(input.ref ? [input.ref] : [])], options),
  );
}
