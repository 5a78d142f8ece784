import { ToolcribError } from "../../kit/index.ts";
import type { Repository } from "./repository.ts";

export interface Move {
  ref: string;
  create?: boolean;
  reset?: boolean;
  start?: string;
  detach?: boolean;
  track?: boolean;
  orphan?: "keep" | "empty";
}

export interface Destination {
  command: "switch" | "checkout";
  args: string[];
  /** What those arguments could check out. */
  commits: string[];
}

export function trackOption(track: boolean | undefined): string[] {
  return track === undefined ? [] : [track ? "--track" : "--no-track"];
}

/** Nothing when `ref` names no revision and no remote's branch. */
export async function findDestination(git: Repository, move: Move): Promise<Destination | undefined> {
  const { start, detach, track, orphan } = move;
  const ref = move.ref === "-" ? "@{-1}" : move.ref;
  const creates = move.create || move.reset || orphan === "keep";
  if (start && !creates)
    throw new ToolcribError("INVALID_ARGUMENT", "start is for a new branch. Set create, or leave it out.");
  const [from, commits] = start ? [[start], [await git.commitOf(start)]] : [[], []];
  if (orphan === "keep") return { command: "checkout", args: ["--orphan", ref, ...from, "--"], commits };
  const to = (args: string[], found: string[]): Destination => ({ command: "switch", args, commits: found });
  if (orphan) return to(["--orphan", ref], [(await git.output(["mktree"], { stdin: "" })).trim()]);
  if (creates) return to([...trackOption(track), move.reset ? "-C" : "-c", ref, ...from], commits);
  if (track) return to(["--track", ref], [await git.commitOf(ref)]);
  const fullName = (name: string): Promise<string | undefined> =>
    git.maybe(["rev-parse", "-q", "--verify", "--symbolic-full-name", name]);
  // A branch wins over a tag of the same name.
  const full = (await fullName(`refs/heads/${ref}`)) || (await fullName(ref));
  if (full === undefined) {
    // As in git, a name that only a remote has becomes a branch that tracks it.
    const remote = (await git.output(["for-each-ref", "--format=%(objectname)", `refs/remotes/*/${ref}`])).trim();
    return remote && !detach && !/[*?[]/.test(ref) ? to([ref], remote.split("\n")) : undefined;
  }
  const commit = await git.commitOf(full || ref);
  const branch = detach ? undefined : /^refs\/heads\/([^-].*)/.exec(full)?.[1];
  return to(branch ? [branch] : ["--detach", commit], [commit]);
}
