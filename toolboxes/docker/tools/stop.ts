import { defineTool, z } from "../../kit/index.ts";
import { stopAndRemove } from "../engine/remove.ts";
import { QUICK_MS, withEngine } from "../engine/session.ts";
import { containerId } from "../fields.ts";
import type { Context } from "../spec.ts";

export const stop = defineTool({
  name: "stop",
  summary: "Stop and remove your container.",
  tags: ["destructive"],
  input: z.object({ id: containerId }),
  output: z.object({ id: z.string() }),
  examples: [{ description: "End a server", arguments: { id: "cache" } }],
  run: ({ id }, context: Context) =>
    withEngine(context, QUICK_MS, async (session) => ({ id: await stopAndRemove(session, id) })),
  render: ({ id }) => `Stopped and removed ${id}.`,
});
