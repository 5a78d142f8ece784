import { ToolcribError } from "../../kit/index.ts";
import { type Combination, combine } from "./combine.ts";
import { configValue } from "./config.ts";
import type { Combined } from "./operation.ts";
import type { Repository } from "./repository.ts";

export interface Pull {
  pull: "config" | "merge" | "rebase" | "ff_only";
  remote?: string;
  /** Whether the call named what to fetch. */
  named: boolean;
  autostash?: boolean;
}

/** The second half of `git pull`. */
export async function joinFetched(git: Repository, { pull, remote, named, autostash }: Pull): Promise<Combined> {
  const ref = named ? "FETCH_HEAD" : await upstreamOn(git, remote);
  // With no commit there is nothing to reconcile, and a rebase would fail.
  const way: Way = (await git.head()) ? await chooseWay(git, pull, ref) : { mode: "merge" };
  const configured = [...(way.configured ?? []), ...(way.mode === "rebase" && !named ? ["--fork-point"] : [])];
  const stashes = configValue(git.config, "pull.autostash");
  return combine(git, {
    ...way,
    configured,
    refs: [ref],
    autostash: autostash ?? (stashes ? !isFalse(stashes) : undefined),
  });
}

type Way = Pick<Combination, "mode" | "style" | "configured">;

/** In git's own order: the call, then `pull.ff=only`, then the branch's `rebase`, then `pull.rebase`. */
async function chooseWay(git: Repository, pull: Pull["pull"], ref: string): Promise<Way> {
  const setting = (key: string): string | undefined => configValue(git.config, key);
  const ff = setting("pull.ff");
  if (pull === "rebase") return { mode: "rebase" };
  if (pull === "ff_only" || (pull === "config" && ff === "only")) return { mode: "merge", style: "ff_only" };
  const rebase =
    pull === "merge" ? "false" : (setting(`branch.${await git.branch()}.rebase`) ?? setting("pull.rebase"));
  if (rebase !== undefined && !isFalse(rebase))
    return { mode: "rebase", configured: /^m(erges)?$/.test(rebase) ? ["--rebase-merges"] : [] };
  if (ff !== undefined) return { mode: "merge", configured: [isFalse(ff) ? "--no-ff" : "--ff"] };
  if (rebase !== undefined || !(await hasDiverged(git, ref))) return { mode: "merge" };
  throw new ToolcribError(
    "FAILED",
    'It was fetched, but the branches have diverged, and the git configuration does not say how to reconcile them. Call again with "pull": "rebase" or "merge".',
    { exit_code: 128 },
  );
}

async function hasDiverged(git: Repository, ref: string): Promise<boolean> {
  return !/\b0\b/.test(await git.output(["rev-list", "--left-right", "--count", `HEAD...${ref}`, "--"]));
}

function isFalse(value: string): boolean {
  return /^(false|no|off|0|)$/i.test(value);
}

/** What a pull without ref brings in. The upstream counts only when it is on the remote that was fetched. */
async function upstreamOn(git: Repository, remote: string | undefined): Promise<string> {
  const tracked = configValue(git.config, `branch.${await git.branch()}.remote`);
  if (tracked && tracked === (remote ?? tracked)) return "@{upstream}";
  throw new ToolcribError(
    "INVALID_ARGUMENT",
    `It was fetched, but this branch has no upstream${remote ? ` on ${remote}` : ""}. Name the branch to pull in ref.`,
  );
}
