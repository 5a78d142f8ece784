import { commandResult, defineTool, renderCommandResult, timeoutMs, z } from "../../kit/index.ts";
import { findOwnContainer } from "../engine/containers.ts";
import { execIn } from "../engine/exec.ts";
import { withEngine } from "../engine/session.ts";
import { containerId, text, user, variables } from "../fields.ts";
import type { Context } from "../spec.ts";

export const exec = defineTool({
  name: "exec",
  summary: "Run a command in your container.",
  description: "A timeout removes the container.",
  tags: ["destructive"],
  input: z.object({
    id: containerId,
    command: z.array(text).min(1),
    env: variables,
    cwd: text.optional(),
    user: user.optional(),
    stdin: z.string().optional(),
    timeout_ms: timeoutMs,
  }),
  output: commandResult,
  examples: [{ description: "Ask a server", arguments: { id: "cache", command: ["redis-cli", "ping"] } }],
  run: (input, context: Context) =>
    withEngine(context, input.timeout_ms, async (session) =>
      execIn(session, await findOwnContainer(session, input.id), input),
    ),
  render: renderCommandResult,
});
