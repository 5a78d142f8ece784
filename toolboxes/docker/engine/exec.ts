import { posix } from "node:path";
import { setTimeout as sleep } from "node:timers/promises";
import type Docker from "dockerode";
import { type commandResult, ToolcribError, type z } from "../../kit/index.ts";
import { plainName, viewsOf } from "../rules/labels.ts";
import { whileUnfrozen } from "../rules/steady.ts";
import { userFor } from "../rules/user.ts";
import { followCommand } from "./command.ts";
import { openStream } from "./dial.ts";
import type { Session } from "./session.ts";

export interface ExecRequest {
  command: string[];
  env?: string[];
  cwd?: string;
  user?: string;
  stdin?: string;
}

/** Runs a command in a container that is known to be this workspace's. */
export async function execIn(
  session: Session,
  { Id, Name, State, Config }: Docker.ContainerInspectInfo,
  { command, env, cwd, user, stdin }: ExecRequest,
): Promise<z.output<typeof commandResult>> {
  const { docker, context, signal } = session;
  if (!State.Running) {
    const name = plainName(context.workspace, Name);
    throw new ToolcribError("FAILED", `${name} has exited with ${State.ExitCode}. See why with docker_logs.`);
  }
  const container = docker.getContainer(Id);
  const { created, stream } = await whileUnfrozen(async () => {
    const created = await container.exec({
      Cmd: command,
      Env: env,
      User: user && userFor(session, viewsOf(Config.Labels), user),
      WorkingDir: cwd && posix.resolve(Config.WorkingDir || "/", cwd),
      AttachStdin: stdin !== undefined,
      AttachStdout: true,
      AttachStderr: true,
    });
    const body = { Detach: false, Tty: false };
    return {
      created,
      stream: await openStream(docker, { method: "POST", path: `/exec/${created.id}/start`, body, hijack: true }),
    };
  });
  return followCommand(session, { container, stream, stdin, tty: false, exitCode: () => awaitExit(created, signal) });
}

/** The output can end before the engine has recorded the exit. */
async function awaitExit(command: Docker.Exec, signal: AbortSignal): Promise<number> {
  for (;;) {
    const { Running, ExitCode } = await command.inspect();
    if (!Running && ExitCode !== null) return ExitCode;
    await sleep(50, undefined, { signal });
  }
}
