import { defineTool, ToolcribError, z } from "../../kit/index.ts";
import { deletedRefs, flag, refName, repo, revision, text } from "../fields.ts";
import { deletedLines, deleteRefs } from "../repository/delete-refs.ts";
import { change } from "../repository/queue.ts";
import type { Repository } from "../repository/repository.ts";
import { signing } from "../repository/signing.ts";
import type { Context } from "../spec.ts";

export const tag = defineTool({
  name: "tag",
  summary: "Create or delete a tag. A message makes it annotated.",
  tags: ["destructive"],
  input: z.object({
    repo,
    name: refName.optional(),
    names: z.array(refName).optional().describe("To delete"),
    ref: revision.optional(),
    message: text.optional(),
    delete: flag,
    force: flag,
  }),
  output: z.object({
    name: z.string(),
    hash: z.string(),
    deleted: z.boolean(),
    previous: z.string().optional(),
    removed: deletedRefs,
  }),
  examples: [{ description: "Tag a release", arguments: { name: "v1.0.0", message: "First release" } }],
  run: ({ name, ref = "HEAD", message, ...input }, context: Context) =>
    change(input.repo, context, async (git) => {
      // Git deletes no tags without complaint, as after xargs with no input.
      if (input.names?.length || (input.delete && !name && context.whole)) {
        const removed = await deleteRefs(git, "tag", { ...input, name, names: input.names ?? [] });
        return { name: "", hash: "", ...removed[0], deleted: true, removed };
      }
      if (!name) throw new ToolcribError("INVALID_ARGUMENT", "Give the tag's name. git_refs lists the tags.");
      const hash = await git.commitOf(input.delete ? `refs/tags/${name}` : ref);
      // Left to itself, git drops the lines that start with #, and wants a message when tag.gpgSign is set.
      const kind = message === undefined ? ["--no-sign"] : ["-a", "--cleanup=whitespace", "-F", "-"];
      const args = input.delete ? ["-d", name] : [...kind, ...(input.force ? ["-f"] : []), name, hash];
      const previous = await git.maybe(["rev-parse", "-q", "--verify", `refs/tags/${name}`]);
      await git.output(["tag", ...args], { ...(await signing(git)), stdin: message });
      if (!input.delete) await noteDifferences(git, ref, message);
      return { name, hash, deleted: input.delete === true, previous };
    }),
  render: ({ name, hash, deleted, previous, removed }) =>
    removed
      ? deletedLines(removed)
      : `${deleted ? "Deleted" : "Created"} ${name} at ${hash}${previous && previous !== hash ? ` (was ${previous})` : ""}`,
});

async function noteDifferences(git: Repository, ref: string, message = ""): Promise<void> {
  if (ref !== "HEAD" && (await git.maybe(["cat-file", "-t", ref])) === "tag")
    git.context.notice(
      `${ref} is an annotated tag. The new tag names its commit, where git would name the tag itself.`,
    );
  if (/^#/m.test(message))
    git.context.notice("The message's lines that start with # were kept, where git would drop them.");
}
