import { defineTool, timeoutMs, z } from "../../kit/index.ts";
import { shortId } from "../engine/images.ts";
import { withEngine } from "../engine/session.ts";
import { containerId } from "../fields.ts";
import { planContainer } from "../rules/container.ts";
import type { Context } from "../spec.ts";

export const create = defineTool({
  name: "create",
  summary: "Make a container that never starts, to copy files out of an image.",
  tags: ["network"],
  listed: false,
  input: z.object({ image: z.string(), name: containerId.optional(), timeout_ms: timeoutMs }),
  output: z.object({ id: z.string() }),
  examples: [{ description: "To copy a build's result from", arguments: { image: "app:dev", name: "built" } }],
  run: ({ image, name, timeout_ms }, context: Context) =>
    withEngine(context, timeout_ms, async (session) => {
      const { options } = await planContainer(session, {
        image,
        name,
        command: ["none"],
        workspace: "none",
        networks: [],
      });
      return { id: shortId((await session.docker.createContainer(options)).id) };
    }),
  render: ({ id }) => id,
});
