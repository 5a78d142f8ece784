import { relative } from "node:path";
import { defineTool, ToolcribError, z } from "../../kit/index.ts";
import { flag, refName, refspecs, repo, revision } from "../fields.ts";
import { showPath } from "../parse.ts";
import { UNASKED_URL } from "../remote-url.ts";
import { configValue } from "../repository/config.ts";
import { isLocalPath, packOption } from "../repository/local-remote.ts";
import { combined, renderCombined } from "../repository/operation.ts";
import { optionsFrom } from "../repository/program.ts";
import { joinFetched } from "../repository/pull.ts";
import { change } from "../repository/queue.ts";
import { talkTo } from "../repository/remote.ts";
import { defaultRemote, isFolder, noSuchRemote, urlOf } from "../repository/remote-names.ts";
import type { Repository } from "../repository/repository.ts";
import { refuseSavedTarget } from "../repository/save.ts";
import { updateSubmodules } from "../repository/submodules.ts";
import type { Context } from "../spec.ts";

const input = z.object({
  repo,
  remote: refName.optional(),
  ref: revision.optional(),
  refs: refspecs.describe("SRC or SRC:DST"),
  url: revision.optional().describe("Adds remote with this URL"),
  pull: z.enum(["config", "merge", "rebase", "ff_only"]).optional(),
  autostash: flag,
  all: flag,
  prune: flag,
  tags: flag,
  force: flag,
  depth: z.int().min(1).optional(),
  unshallow: flag,
  submodules: flag.describe("Alone, only updates them"),
  nested: z.boolean().optional().describe("false skips their own submodules"),
});
type Fetch = Omit<z.output<typeof input>, "repo" | "submodules" | "nested">;

export const fetch = defineTool({
  name: "fetch",
  summary: "Fetch from a remote, pull, or update submodules.",
  tags: ["network"],
  input,
  output: combined.partial().extend({ summary: z.string(), submodules: z.array(z.string()).optional() }),
  examples: [{ description: "Pull as the user's configuration says", arguments: { pull: "config" } }],
  run: ({ repo: folder, submodules, nested, ...wanted }, context: Context) =>
    change(folder, context, async (git) => {
      const fetched = submodules && !Object.values(wanted).some(Boolean) ? [] : await fetchRemotes(git, wanted);
      const { pull, remote, autostash } = wanted;
      const pulled = pull && (await joinFetched(git, { pull, remote, autostash, named: refsOf(wanted).length > 0 }));
      const updated =
        submodules && !pulled?.conflicts.length
          ? (await updateSubmodules(git, nested)).map((path) => relative(git.folder, path))
          : undefined;
      return {
        ...pulled,
        summary: [...fetched, pulled?.summary].filter(Boolean).join("\n") || "Up to date.",
        submodules: updated,
      };
    }),
  render: (result) =>
    renderCombined({ conflicts: [], skipped_hooks: [], ...result }) +
    (result.submodules ?? []).map((path) => `\nupdated ${showPath(path)}`).join(""),
});

function refsOf({ ref, refs = [] }: Fetch): string[] {
  return ref ? [ref, ...refs] : refs;
}

/** One at a time, since each remote has checks and a credential of its own. */
async function fetchRemotes(git: Repository, wanted: Fetch): Promise<string[]> {
  if (!wanted.all) return [await fetchRemote(git, wanted.remote ?? (await defaultRemote(git)), wanted)];
  if (wanted.remote || wanted.url || refsOf(wanted).length > 0)
    throw new ToolcribError("INVALID_ARGUMENT", "all fetches every remote, so leave out remote, url and refs.");
  const summaries: string[] = [];
  const failures: ToolcribError[] = [];
  for (const remote of (await git.output(["remote"])).split("\n").filter(Boolean)) {
    if (configValue(git.config, `remote.${remote}.skipfetchall`) === "true") continue;
    try {
      summaries.push(await fetchRemote(git, remote, wanted));
    } catch (error) {
      if (!(error instanceof ToolcribError) || git.context.signal.aborted) throw error;
      failures.push(new ToolcribError(error.code, `${remote}: ${error.message}`));
    }
  }
  if (!failures[0]) return summaries;
  const said = [...failures.map(({ message }) => message), "Any other remote was fetched."];
  throw new ToolcribError(failures[0].code, said.join("\n"));
}

async function fetchRemote(git: Repository, remote: string, wanted: Fetch): Promise<string> {
  for (const refspec of refsOf(wanted)) refuseSavedTarget(refspec);
  const known = (await git.maybe(["remote", "get-url", "--", remote])) ?? (isFolder(remote) ? remote : undefined);
  if (!known && !wanted.url) throw noSuchRemote(remote);
  if (known && wanted.url && known !== (await urlOf(git, wanted.url)))
    throw new ToolcribError("FAILED", `The remote "${remote}" has another URL. Choose a new name, or use git_remote.`);
  const named = await urlOf(git, remote);
  const url = known ? named : await urlOf(git, wanted.url ?? "");
  const pack = await packOption("upload-pack", url, git.layout.top, git.context);
  if (!known && wanted.url) {
    // The hosts of a repository's remotes can be granted, so one is added only when it can already be reached.
    await talkTo(git, url, ["ls-remote", pack, "--", wanted.url, "HEAD"]);
    if (![url, wanted.url].every(isLocalPath))
      await git.output(["config", "--local", "--add", "--", UNASKED_URL, wanted.url]);
    await git.output(["remote", "add", "--", remote, wanted.url]);
  }
  const options = optionsFrom({
    "--prune": wanted.prune,
    "--tags": wanted.tags,
    "--force": wanted.force,
    "--depth": wanted.depth,
    "--unshallow": wanted.unshallow,
  });
  return talkTo(git, url, ["fetch", "--progress", pack, ...options, "--", remote, ...refsOf(wanted)]);
}
