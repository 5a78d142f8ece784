import { defineTool, ToolcribError, z } from "../../kit/index.ts";
import { findOwnContainer } from "../engine/containers.ts";
import { statusOf } from "../engine/errors.ts";
import { shortId } from "../engine/images.ts";
import { removeContainer } from "../engine/lease.ts";
import { QUICK_MS, withEngine } from "../engine/session.ts";
import { containerId } from "../fields.ts";
import type { Context } from "../spec.ts";

const GRACE_SECONDS = 3;
/** `docker stop x && docker rm x` becomes this command twice, so the second finds its work done. */
const lastRemoved = new Map<string, string>();

export const stop = defineTool({
  name: "stop",
  summary: "Stop and remove your container.",
  tags: ["destructive"],
  input: z.object({ id: containerId }),
  output: z.object({ id: z.string() }),
  examples: [{ description: "End a server", arguments: { id: "cache" } }],
  run: ({ id }, context: Context) =>
    withEngine(context, QUICK_MS, async (session) => {
      const found = await findOwnContainer(session, id).catch((error: unknown) => {
        if (context.whole && lastRemoved.has(id) && ToolcribError.from(error).code === "NOT_FOUND") return undefined;
        throw error;
      });
      const earlier = lastRemoved.get(id) ?? id;
      lastRemoved.delete(id);
      if (!found) return { id: earlier };
      const container = session.docker.getContainer(found.Id);
      await container.stop({ t: GRACE_SECONDS }).catch((error: unknown) => {
        // It has stopped already, or is gone.
        if (statusOf(error) !== 304 && statusOf(error) !== 404) throw error;
      });
      await removeContainer(container);
      if (context.whole) lastRemoved.set(id, shortId(container.id));
      return { id: shortId(container.id) };
    }),
  render: ({ id }) => `Stopped and removed ${id}.`,
});
