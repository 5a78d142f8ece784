import { type Duplex, PassThrough, type Readable } from "node:stream";
import type Docker from "dockerode";
import { bytesOf, type commandResult, OutputCapture, type z } from "../../kit/index.ts";
import { readOutput } from "./demultiplex.ts";
import { isConnectionError } from "./errors.ts";
import { removeContainer } from "./lease.ts";
import type { Session } from "./session.ts";

export interface RunningCommand {
  container: Docker.Container;
  stream: Duplex;
  stdin?: string;
  tty: boolean;
  exitCode(): Promise<number>;
}

/** Follows a command to its end. The engine cannot kill one command, so an abort removes its whole container. */
export async function followCommand(
  session: Session,
  { container, stream, stdin, tty, exitCode }: RunningCommand,
): Promise<z.output<typeof commandResult>> {
  const capture = new OutputCapture(session.context);
  session.context.started();
  try {
    const output = stdin === undefined ? stream : feed(stream, stdin);
    await readOutput(output, tty, session.signal, (name, bytes) => capture.write(name, bytes));
    const exit_code = await exitCode();
    return { exit_code, ...capture.finish(), timed_out: false };
  } catch (error) {
    const output = capture.finish();
    if (session.signal.aborted) await removeContainer(container);
    if (session.timedOut()) return { exit_code: 124, ...output, timed_out: true };
    throw error;
  } finally {
    stream.destroy();
  }
}

/** Returns the output. When a command ends with input unread, the engine hangs up, and that is no failure. */
function feed(stream: Duplex, stdin: string): Readable {
  const output = new PassThrough();
  stream.on("data", (chunk: Buffer) => {
    // An error discards what a paused stream holds, so it flows for as long as a write can fail.
    if (!output.write(chunk) && stream.writableFinished) stream.pause();
  });
  output.on("drain", () => stream.resume());
  stream.on("error", (error) => isConnectionError(error) || output.destroy(error));
  stream.on("end", () => output.end()).on("close", () => output.end());
  stream.end(bytesOf(stdin));
  return output;
}
