import { defineTool, z } from "../../kit/index.ts";
import { findOwnContainer } from "../engine/containers.ts";
import { statusOf } from "../engine/errors.ts";
import { shortId } from "../engine/images.ts";
import { removeContainer } from "../engine/lease.ts";
import { QUICK_MS, withEngine } from "../engine/session.ts";
import { containerId } from "../fields.ts";
import type { Context } from "../spec.ts";

const GRACE_SECONDS = 3;

export const stop = defineTool({
  name: "stop",
  summary: "Stop and remove your container.",
  tags: ["destructive"],
  input: z.object({ id: containerId }),
  output: z.object({ id: z.string() }),
  examples: [{ description: "End a server", arguments: { id: "cache" } }],
  run: ({ id }, context: Context) =>
    withEngine(context, QUICK_MS, async (session) => {
      const container = session.docker.getContainer((await findOwnContainer(session, id)).Id);
      await container.stop({ t: GRACE_SECONDS }).catch((error: unknown) => {
        // It has stopped already, or is gone.
        if (statusOf(error) !== 304 && statusOf(error) !== 404) throw error;
      });
      await removeContainer(container);
      return { id: shortId(container.id) };
    }),
  render: ({ id }) => `Stopped and removed ${id}.`,
});
