import type { Writable } from "node:stream";
import { shellWord } from "../../../text/shell-word.ts";
import { CALL_VARIABLE } from "../process-tree.ts";
import type { Started } from "../supervise.ts";
import { takeLauncher, type Variables } from "./launcher.ts";
import { openPipe, type Pipe } from "./pipes.ts";

export interface Launch {
  /** Lines of bash, the last of which replaces the shell with `exec`. */
  lines: string[];
  cwd: string;
  /** Added to the toolbox's own variables. Each distinct set has its own resident shell, so they should seldom differ. */
  env?: Variables;
  /** A file to read, or a function that is handed a pipe to write to. */
  stdin?: string | ((pipe: Writable) => void);
}

/** The status when the folder has gone. It is none that a program uses for a plain "no". */
const NO_FOLDER = 128;
let serial = 0;

/** Starts a command from a resident shell, with named pipes in `folder`. When it throws, nothing has started. */
export async function launch(folder: string, { lines, cwd, env, stdin = "/dev/null" }: Launch): Promise<Started> {
  const mark = String(++serial);
  const pipes: Pipe[] = [];
  const open = (direction: Parameters<typeof openPipe>[1]): Pipe => {
    const pipe = openPipe(folder, direction);
    pipes.push(pipe);
    return pipe;
  };
  const release = (): void => {
    for (const pipe of pipes) pipe.release();
  };
  try {
    const [stdout, stderr] = [open("from-command"), open("from-command")];
    const input = typeof stdin === "string" ? undefined : { pipe: open("to-command"), take: stdin };
    const { pid, ready, exited } = await takeLauncher(env).fork(
      [
        input ? `exec <${shellWord(input.pipe.path)}; echo ready` : `exec <${shellWord(String(stdin))}`,
        `exec >${shellWord(stdout.path)} 2>${shellWord(stderr.path)}`,
        `cd -P ${shellWord(cwd)} || exit ${NO_FOLDER}`,
        `unset OLDPWD; export ${CALL_VARIABLE}=${mark}`,
        ...lines,
      ].join("\n"),
    );
    // Closing the pipe before the command has opened it would leave that open waiting for ever.
    if (input) ready.then(() => input.take(input.pipe.stream()));
    return { pid, mark, stdout: stdout.stream(), stderr: stderr.stream(), exited: exited.finally(release) };
  } catch (error) {
    release();
    throw error;
  }
}
