import { defineTool, ToolcribError, z } from "../../kit/index.ts";
import { engineError } from "../engine/errors.ts";
import { removeImage, removeVolume, stopAndRemove } from "../engine/remove.ts";
import { withEngine } from "../engine/session.ts";
import type { Context } from "../spec.ts";

export const remove = defineTool({
  name: "remove",
  summary: "Remove this workspace's containers, images or volumes.",
  description: "An image or a volume that a container uses stays.",
  tags: ["destructive"],
  listed: false,
  input: z.object({
    kind: z.enum(["container", "image", "volume"]),
    names: z.array(z.string()).min(1).max(1000),
    force: z.boolean().optional().describe("Skip what does not exist, and kill containers at once"),
  }),
  output: z.object({ removed: z.array(z.string()) }),
  examples: [{ description: "Start a database afresh", arguments: { kind: "volume", names: ["pgdata"] } }],
  run: ({ kind, names, force }, context: Context) =>
    withEngine(context, undefined, async (session) => {
      const removeOne = {
        container: (name: string) => stopAndRemove(session, name, force ? 0 : undefined),
        image: (name: string) => removeImage(session, name),
        volume: (name: string) => removeVolume(session, name),
      }[kind];
      const [removed, failures]: [string[], ToolcribError[]] = [[], []];
      for (const name of new Set(names)) {
        session.signal.throwIfAborted();
        await removeOne(name).then(
          () => removed.push(name),
          (error: unknown) => failures.push(engineError(error)),
        );
      }
      const real = failures.filter(({ code }) => !force || code !== "NOT_FOUND");
      if (!real[0]) return { removed };
      const done = removed.length > 0 ? [`These were removed: ${removed.join(", ")}.`] : [];
      throw new ToolcribError(real[0].code, [...real.map(({ message }) => message), ...done].join("\n"));
    }),
  render: ({ removed }) => removed.join("\n"),
});
