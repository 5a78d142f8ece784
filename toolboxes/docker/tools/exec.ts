import { posix } from "node:path";
import { setTimeout as sleep } from "node:timers/promises";
import type Docker from "dockerode";
import { commandResult, defineTool, renderCommandResult, ToolcribError, timeoutMs, z } from "../../kit/index.ts";
import { followCommand } from "../engine/command.ts";
import { findOwnContainer } from "../engine/containers.ts";
import { withEngine } from "../engine/session.ts";
import { containerId, text, variables } from "../fields.ts";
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
    timeout_ms: timeoutMs,
  }),
  output: commandResult,
  examples: [{ description: "Ask a server", arguments: { id: "cache", command: ["redis-cli", "ping"] } }],
  run: ({ id, command, env, cwd, timeout_ms }, context: Context) =>
    withEngine(context, timeout_ms, async (session) => {
      const { Id, State, Config } = await findOwnContainer(session, id);
      if (!State.Running) {
        throw new ToolcribError("FAILED", `${id} has exited with ${State.ExitCode}. See why with docker_logs.`);
      }
      const container = session.docker.getContainer(Id);
      const created = await container.exec({
        Cmd: command,
        Env: env,
        WorkingDir: cwd && posix.resolve(Config.WorkingDir || "/", cwd),
        AttachStdout: true,
        AttachStderr: true,
      });
      const output = await created.start({ Detach: false, Tty: false });
      const exitCode = (): Promise<number> => awaitExit(created, session.signal);
      return followCommand(session, { container, output, tty: false, exitCode });
    }),
  render: renderCommandResult,
});

/** The output can end before the engine has recorded the exit. */
async function awaitExit(command: Docker.Exec, signal: AbortSignal): Promise<number> {
  for (;;) {
    const { Running, ExitCode } = await command.inspect();
    if (!Running && ExitCode !== null) return ExitCode;
    await sleep(50, undefined, { signal });
  }
}
