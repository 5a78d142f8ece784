import { ROLE } from "../../../schemas/input-hints.ts";
import { defineTool, ToolcribError, z } from "../../kit/index.ts";
import { flag, repo, revision, savedRef, skippedHooks } from "../fields.ts";
import { type Destination, findDestination } from "../repository/destination.ts";
import { hooksLine, skippedHooksOf } from "../repository/hooks.ts";
import { prepareOverwrite } from "../repository/overwrite.ts";
import { visiblePathspecsFor } from "../repository/pathspecs.ts";
import { approveWrites, changedBetween } from "../repository/protected-paths.ts";
import { change } from "../repository/queue.ts";
import type { Repository } from "../repository/repository.ts";
import { restoreFiles } from "../repository/restore.ts";
import { savedLine } from "../repository/save.ts";
import { saveIgnored } from "../repository/side-saves.ts";
import type { Context } from "../spec.ts";

export const switchTo = defineTool({
  name: "switch",
  summary: "Switch to a branch, or detach at any other revision.",
  tags: ["destructive"],
  input: z.object({
    repo,
    ref: z
      .string()
      .refine((ref) => ref === "-" || revision.safeParse(ref).success, "must be a revision, or - for the last branch")
      .meta({ [ROLE]: "name" }),
    create: flag,
    reset: flag.describe("As -C"),
    start: revision.optional(),
    detach: flag,
    track: flag,
    orphan: z.enum(["keep", "empty"]).optional(),
    force: flag,
    or_path: flag,
  }),
  output: z.object({ branch: z.string(), head: z.string().optional(), saved_ref: savedRef, ...skippedHooks }),
  examples: [{ description: "Start a branch", arguments: { ref: "fix-parser", create: true } }],
  run: (input, context: Context) =>
    change(input.repo, context, async (git) => {
      const destination = await findDestination(git, input);
      if (!destination && !input.or_path) {
        const message = `There is no commit ${JSON.stringify(input.ref)}. git_refs and git_log show what there is.`;
        throw new ToolcribError("NOT_FOUND", message);
      }
      // A model fills in false without meaning it, and a script's flag is always meant.
      if (context.whole && input.detach === false && destination?.args[0] === "--detach") {
        const message = `${input.ref} is not a branch. To detach there, use git_switch --detach.`;
        throw new ToolcribError("FAILED", message, { exit_code: 128 });
      }
      const saved_ref = destination
        ? await moveTo(git, destination, input.force)
        : (await restoreFiles(git, await visiblePathspecsFor(git, [input.ref]))).saved_ref;
      const hooks = skippedHooksOf(git, ["post-checkout"]);
      return { branch: (await git.branch()) ?? "HEAD", head: await git.head(), saved_ref, ...hooks };
    }),
  render: (result) =>
    `${result.branch === "HEAD" ? "Detached" : `On ${result.branch}`} at ${result.head ?? "no commit"}${savedLine(result.saved_ref)}${hooksLine(result)}`,
});

async function moveTo(
  git: Repository,
  { command, args, commits }: Destination,
  force = false,
): Promise<string | undefined> {
  let saved_ref: string | undefined;
  for (const commit of commits.length > 0 || !force ? commits : [await git.head()]) {
    if (force) saved_ref = await prepareOverwrite(git, commit);
    else if (commit) {
      const written = await changedBetween(git, commit);
      await approveWrites(git, written);
      saved_ref = await saveIgnored(git, written, commit);
    }
  }
  await git.output([command, force ? "--force" : "--no-overwrite-ignore", ...args]);
  return saved_ref;
}
