import type { Readable } from "node:stream";
import type Docker from "dockerode";
import { type commandResult, OutputCapture, type z } from "../../kit/index.ts";
import { readOutput } from "./demultiplex.ts";
import { removeContainer } from "./lease.ts";
import type { Session } from "./session.ts";

export interface RunningCommand {
  container: Docker.Container;
  output: Readable;
  tty: boolean;
  exitCode(): Promise<number>;
}

/** Follows a command to its end. The engine cannot kill one command, so an abort removes its whole container. */
export async function followCommand(
  session: Session,
  command: RunningCommand,
): Promise<z.output<typeof commandResult>> {
  const capture = new OutputCapture(session.context);
  session.context.started();
  try {
    await readOutput(command.output, command.tty, session.signal, (stream, bytes) => capture.write(stream, bytes));
    const exit_code = await command.exitCode();
    return { exit_code, ...capture.finish(), timed_out: false };
  } catch (error) {
    const output = capture.finish();
    if (session.signal.aborted) await removeContainer(command.container);
    if (session.timedOut()) return { exit_code: 124, ...output, timed_out: true };
    throw error;
  }
}
