import { join } from "node:path";
import { ToolcribError } from "../../kit/index.ts";
import { hiddenFailure } from "./at-risk.ts";
import { approveNoVerify } from "./hooks.ts";
import { type Combined, type Mode, operationOf, refuseConflicts, report } from "./operation.ts";
import { optionsFrom } from "./program.ts";
import { approveWrites, changedBetween, changedByCommits, changedByJoining, NAMES } from "./protected-paths.ts";
import type { Repository } from "./repository.ts";
import { saveIgnored, saveUnstashed } from "./side-saves.ts";
import { signing } from "./signing.ts";

export interface Combination {
  mode: Mode;
  /** For a rebase, the upstream and then perhaps the branch. */
  refs: string[];
  style?: string;
  message?: string;
  onto?: string;
  autosquash?: boolean;
  autostash?: boolean;
  record_origin?: boolean;
  mainline?: number;
  prefer?: "ours" | "theirs";
  unrelated?: boolean;
  no_verify?: boolean;
  /** Options that the user's configuration adds to a pull. */
  configured?: string[];
}

const TAKEN_BY: [keyof Combination, Mode[]][] = [
  ["message", ["merge"]],
  ["unrelated", ["merge"]],
  ["onto", ["rebase"]],
  ["autosquash", ["rebase"]],
  ["autostash", ["merge", "rebase"]],
  ["no_verify", ["merge", "rebase"]],
  ["record_origin", ["cherry_pick"]],
  ["mainline", ["cherry_pick", "revert"]],
];

/** Starts a merge, a rebase, a cherry-pick or a revert. */
export async function combine(git: Repository, wanted: Combination): Promise<Combined> {
  const { mode, refs } = wanted;
  const underWay = await operationOf(git);
  if (underWay)
    throw new ToolcribError(
      "FAILED",
      `A ${underWay} is under way. Call git_merge with action continue or abort first.`,
    );
  await refuseConflicts(git);
  checkArguments(wanted);
  approveNoVerify(git, wanted.no_verify, mode === "merge" ? ["pre-merge-commit", "commit-msg"] : ["pre-rebase"]);
  const autostash = wanted.autostash ?? (await stashesByItself(git, mode));
  const stashed = autostash ? await stashable(git) : [];
  const written = await writtenBy(git, wanted);
  await approveWrites(git, [...written, ...stashed]);
  const source = await git.commitOf(
    wanted.onto ??
      (refs
        .at(-1)
        ?.split(/\.{2,3}|\^[!@-]\d*$/)
        .findLast(Boolean) ||
        "HEAD"),
  );
  const beforeStash = stashed.length > 0 ? await saveUnstashed(git, stashed) : undefined;
  const saved_ref = (await saveIgnored(git, written, source)) ?? beforeStash;
  const options = optionsFrom({
    "--no-edit": mode !== "rebase",
    "--no-verify": wanted.no_verify,
    "--ff-only": wanted.style === "ff_only",
    "--squash": wanted.style === "squash",
    "--no-ff": wanted.style?.startsWith("no_ff"),
    "--no-commit": wanted.style?.endsWith("no_commit"),
    "--message": wanted.message,
    "--onto": wanted.onto,
    // Before 2.44, git squashes only in an interactive rebase. The editor leaves its list as it is.
    "--interactive": wanted.autosquash,
    "--autosquash": wanted.autosquash,
    "--autostash": autostash,
    "-x": wanted.record_origin,
    "--mainline": wanted.mainline,
    "--strategy-option": wanted.prefer,
    "--allow-unrelated-histories": wanted.unrelated,
  });
  const args = [mode.replace("_", "-"), ...options, ...(wanted.configured ?? []), ...refs];
  return { ...(await report(git, mode, await git.attempt(args, await signing(git)))), saved_ref };
}

function checkArguments(wanted: Combination): void {
  const { mode, style, refs } = wanted;
  const styleFits = !style || mode === "merge" || (mode !== "rebase" && style === "no_commit");
  const unfit = TAKEN_BY.find(([name, modes]) => wanted[name] && !modes.includes(mode))?.[0];
  if (unfit || !styleFits)
    throw new ToolcribError("INVALID_ARGUMENT", `${mode} takes no ${unfit ?? `style ${style}`}. Leave it out.`);
  if (mode === "rebase" && refs.length > 2)
    throw new ToolcribError("INVALID_ARGUMENT", "A rebase takes the upstream and at most one branch in refs.");
}

async function writtenBy(git: Repository, { mode, refs, onto, mainline, unrelated }: Combination): Promise<string[]> {
  if (mode === "cherry_pick" || mode === "revert") {
    const each = await Promise.all(refs.map((ref) => changedByCommits(git, [ref], mainline !== undefined)));
    // Beside a range, a single commit brings its ancestors too.
    const together = refs.length > 1 ? await changedByCommits(git, refs, mainline !== undefined) : [];
    return [...each.flat(), ...together];
  }
  const written: string[][] = [];
  for (const ref of [...refs, ...(onto ? [onto] : [])]) {
    written.push(await changedByJoining(git, ref, mode));
    if (unrelated && !(await git.maybe(["merge-base", "HEAD", ref]))) written.push(await changedBetween(git, ref));
  }
  // HEAD may already hold the commits that another branch replays.
  if (mode === "rebase" && refs.length > 1) written.push(await changedByCommits(git, [refs.join("..")]));
  return written.flat();
}

async function stashesByItself(git: Repository, mode: Mode): Promise<boolean> {
  const key = `${mode}.autostash`;
  if (!git.config.entries.some(([name]) => name === key)) return false;
  return (await git.maybe(["config", "--type=bool", "--get", key], { plain: true })) === "true";
}

/** What an automatic stash takes away and brings back. */
async function stashable(git: Repository): Promise<string[]> {
  const paths = [...(await git.list(["diff", ...NAMES])), ...(await git.list(["diff", ...NAMES, "--cached"]))];
  for (const path of paths) if (await git.isHidden(join(git.layout.top, path))) throw hiddenFailure(git, path);
  return paths;
}
