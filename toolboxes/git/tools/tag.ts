import { defineTool, z } from "../../kit/index.ts";
import { flag, refName, repo, revision, text } from "../fields.ts";
import { change } from "../repository/queue.ts";
import { signing } from "../repository/signing.ts";
import type { Context } from "../spec.ts";

export const tag = defineTool({
  name: "tag",
  summary: "Create or delete a tag. A message makes it annotated.",
  tags: ["destructive"],
  input: z.object({ repo, name: refName, ref: revision.optional(), message: text.optional(), delete: flag }),
  output: z.object({ name: z.string(), hash: z.string(), deleted: z.boolean() }),
  examples: [{ description: "Tag a release", arguments: { name: "v1.0.0", message: "First release" } }],
  run: ({ name, ref = "HEAD", message, ...input }, context: Context) =>
    change(input.repo, context, async (git) => {
      const hash = await git.commitOf(input.delete ? `refs/tags/${name}` : ref);
      // Left to itself, git drops the lines that start with #, and wants a message when tag.gpgSign is set.
      const kind = message === undefined ? ["--no-sign"] : ["-a", "--cleanup=whitespace", "-F", "-"];
      const args = input.delete ? ["-d", name] : [...kind, name, hash];
      await git.output(["tag", ...args], { ...(await signing(git)), stdin: message });
      return { name, hash, deleted: input.delete === true };
    }),
  render: ({ name, hash, deleted }) => `${deleted ? "Deleted" : "Created"} ${name} at ${hash}`,
});
