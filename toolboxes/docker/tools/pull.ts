import { defineTool, timeoutMs, z } from "../../kit/index.ts";
import { pullImage, shortId } from "../engine/images.ts";
import { withEngine } from "../engine/session.ts";
import { parseReference, requireAllowed, requirePinned } from "../rules/reference.ts";
import type { Context } from "../spec.ts";

export const pull = defineTool({
  name: "pull",
  summary: "Pull an image by version or digest, not latest.",
  tags: ["network", "idempotent"],
  input: z.object({ image: z.string(), timeout_ms: timeoutMs }),
  output: z.object({ image: z.string(), id: z.string(), digests: z.array(z.string()) }),
  examples: [{ description: "Pull one version", arguments: { image: "alpine:3.20" } }],
  run({ image, timeout_ms }, context: Context) {
    // A bad reference is reported as such even when there is no engine.
    const reference = parseReference(image);
    requirePinned(reference);
    requireAllowed(reference, context.spec.allow_images);
    return withEngine(context, timeout_ms, async (session) => {
      const { Id, RepoDigests } = await pullImage(session, image);
      return { image, id: shortId(Id), digests: RepoDigests ?? [] };
    });
  },
  render: ({ image, id, digests }) => [`Pulled ${image}, id ${id}`, ...digests].join("\n"),
});
