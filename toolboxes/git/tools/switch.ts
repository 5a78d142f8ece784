import { defineTool, ToolcribError, z } from "../../kit/index.ts";
import { flag, repo, revision, skippedHooks } from "../fields.ts";
import { hooksLine, skippedHooksOf } from "../repository/hooks.ts";
import { approveWrites, changedBetween } from "../repository/protected-paths.ts";
import { change } from "../repository/queue.ts";
import type { Repository } from "../repository/repository.ts";
import type { Context } from "../spec.ts";

export const switchTo = defineTool({
  name: "switch",
  summary: "Switch to a branch, or detach at any other revision.",
  input: z.object({
    repo,
    ref: z
      .string()
      .refine((ref) => ref === "-" || revision.safeParse(ref).success, "must be a revision, or - for the last branch"),
    create: flag,
    start: revision.optional().describe("Where a created branch starts"),
    detach: flag,
  }),
  output: z.object({ branch: z.string(), head: z.string().optional(), ...skippedHooks }),
  examples: [{ description: "Start a branch", arguments: { ref: "fix-parser", create: true } }],
  run: (input, context: Context) =>
    change(input.repo, context, async (git) => {
      if (input.start && !input.create)
        throw new ToolcribError("INVALID_ARGUMENT", "start is for a new branch. Set create, or leave it out.");
      const { args, commits } = await findDestination(git, input);
      for (const commit of commits) await approveWrites(git, await changedBetween(git, commit));
      await git.output(["switch", "--no-overwrite-ignore", ...args]);
      return {
        branch: (await git.branch()) ?? "HEAD",
        head: await git.head(),
        ...skippedHooksOf(git, ["post-checkout"]),
      };
    }),
  render: (result) =>
    `${result.branch === "HEAD" ? "Detached" : `On ${result.branch}`} at ${result.head ?? "no commit"}${hooksLine(result)}`,
});

/** The arguments for git switch, and the commits that they could check out. */
async function findDestination(
  git: Repository,
  { create, start, detach, ...input }: { ref: string; create?: boolean; start?: string; detach?: boolean },
): Promise<{ args: string[]; commits: string[] }> {
  const ref = input.ref === "-" ? "@{-1}" : input.ref;
  if (create && start) return { args: ["-c", ref, start], commits: [await git.commitOf(start)] };
  if (create) return { args: ["-c", ref], commits: [] };
  const fullName = (name: string): Promise<string | undefined> =>
    git.maybe(["rev-parse", "-q", "--verify", "--symbolic-full-name", name]);
  // A branch wins over a tag of the same name.
  const full = (await fullName(`refs/heads/${ref}`)) || (await fullName(ref));
  if (full === undefined && !detach) {
    // As in git, a name that only a remote has becomes a branch that tracks it.
    const remote = (await git.output(["for-each-ref", "--format=%(objectname)", `refs/remotes/*/${ref}`])).trim();
    if (remote) return { args: [ref], commits: remote.split("\n") };
  }
  const commit = await git.commitOf(full || ref);
  const branch = detach ? undefined : /^refs\/heads\/([^-].*)/.exec(full ?? "")?.[1];
  return { args: branch ? [branch] : ["--detach", commit], commits: [commit] };
}
