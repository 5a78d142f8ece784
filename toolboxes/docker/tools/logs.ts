import { formatStreams } from "../../../text/bounded-text.ts";
import { commandResult, defineTool, OutputCapture, z } from "../../kit/index.ts";
import { findOwnContainer } from "../engine/containers.ts";
import { readOutput } from "../engine/demultiplex.ts";
import { openStream } from "../engine/dial.ts";
import { QUICK_MS, withEngine } from "../engine/session.ts";
import { containerId } from "../fields.ts";
import type { Context } from "../spec.ts";

export const logs = defineTool({
  name: "logs",
  summary: "Read your container's output.",
  tags: ["read-only"],
  input: z.object({ id: containerId, tail: z.int().min(0).max(1_000_000).optional() }),
  output: commandResult.omit({ exit_code: true, timed_out: true }).extend({
    state: z.string(),
    exit_code: z.int().optional(),
  }),
  examples: [{ description: "The last lines", arguments: { id: "cache", tail: 50 } }],
  run: ({ id, tail }, context: Context) =>
    withEngine(context, QUICK_MS, async (session) => {
      const { Id, Config, State } = await findOwnContainer(session, id);
      const query = { stdout: true, stderr: true, tail: tail ?? "all" };
      const source = await openStream(session.docker, { method: "GET", path: `/containers/${Id}/logs`, query });
      const capture = new OutputCapture(context);
      await readOutput(source, Config.Tty, session.signal, (stream, bytes) => capture.write(stream, bytes));
      return { ...capture.finish(), state: State.Status, exit_code: State.Running ? undefined : State.ExitCode };
    }),
  render: ({ stdout, stderr, state, exit_code }) => formatStreams(stdout, stderr, `${state} ${exit_code ?? ""}`.trim()),
});
