import type { Writable } from "node:stream";
import { deferred } from "../../../system/deferred.ts";
import type { CommandResult } from "../../kit/fields.ts";
import { OutputCapture, shellWord, type ToolContext } from "../../kit/index.ts";
import { launch } from "../../kit/resident/launch.ts";
import { sharedFolder } from "../../kit/resident/pipes.ts";
import { supervise } from "../../kit/supervise.ts";
import { forwardInput } from "../input.ts";
import { requireProgram } from "../programs.ts";
import { COLUMNS, Emulator, ROWS } from "./emulator.ts";

const END_OF_INPUT = "\x04";
/** On a terminal the end of input is a key, which ends one read. So it is pressed again for the next. */
const END_AGAIN_MS = 200;
/** What `script` itself says when a timeout or job_stop ends it. */
const FAREWELL = /\s*Session terminated, killing shell\.\.\.| \.\.\.killed\.\s*/g;

export interface TerminalRun {
  /** The lines of bash to run on the terminal. */
  lines: string[];
  cwd: string;
  stdin?: string;
  timeoutMs: number;
  file(name: string, text: string): string;
}

/** Runs a script on a pseudo-terminal, which the system's `script` makes. Both of its streams come back as stdout. */
export async function runOnTerminal(run: TerminalRun, context: ToolContext<unknown>): Promise<CommandResult> {
  const script = requireProgram("script", "tty: true", "util-linux (on Debian, bsdutils)");
  const output = new OutputCapture(context);
  const keyboard = deferred<Writable>();
  let pressing: NodeJS.Timeout | undefined;
  let isOver = false;
  const emulator = new Emulator({
    onDrawn(settled) {
      if (settled) output.write("stdout", Buffer.from(settled));
      context.show(() => emulator.screen());
    },
    onReply: (text) => keyboard.promise.then((pipe) => pipe.writableNeedDrain || pipe.write(text)),
  });
  const type = (pipe: Writable): void => {
    const end = (): void => {
      if (!isOver) pressing ??= setInterval(() => pipe.write(END_OF_INPUT), END_AGAIN_MS);
    };
    if (run.stdin === undefined) forwardInput(pipe, context, { end, keys: (text) => emulator.keys(text) });
    else pipe.write(emulator.keys(run.stdin), end);
  };
  try {
    const command = await launch(sharedFolder(context), {
      lines: openTerminal(script, run),
      cwd: run.cwd,
      stdin: keyboard.resolve,
    });
    // Keys wait for the first output, which shows that the terminal has its settings and a process to interrupt.
    command.stdout.once("data", () => keyboard.promise.then(type));
    context.started();
    const ending = await supervise(command, {
      signal: context.signal,
      timeoutMs: run.timeoutMs,
      onData: (stream, bytes) =>
        stream === "stdout"
          ? emulator.write(bytes)
          : output.write(stream, Buffer.from(String(bytes).replace(FAREWELL, ""))),
    }).finally(() => takeRest(emulator, output, context));
    return { ...ending, ...output.finish() };
  } finally {
    isOver = true;
    clearInterval(pressing);
    output.finish();
    emulator.dispose();
  }
}

async function takeRest(emulator: Emulator, output: OutputCapture, context: ToolContext<unknown>): Promise<void> {
  await emulator.write(Buffer.alloc(0));
  const { lines, page } = emulator.screen();
  output.write("stdout", Buffer.from(lines + page));
  context.show(() => ({ lines: "", page: "" }));
}

function openTerminal(script: string, { lines, file }: TerminalRun): string[] {
  const inner = file(
    "terminal",
    [
      "SHELL=$_shell; unset _shell; export TERM=xterm-256color",
      `stty rows ${ROWS} cols ${COLUMNS} echo iutf8; printf '\\033[m'`,
      ...lines,
    ].join("\n"),
  );
  // BSD's script takes a program and its arguments, and refuses a named pipe as its input.
  const rest =
    process.platform === "darwin"
      ? `-q /dev/null "$BASH" ${shellWord(inner)} < <(cat)`
      : `-q -e -c ${shellWord(`source ${shellWord(inner)}`)} /dev/null`;
  return [`export _shell=$SHELL SHELL=$(type -P bash)`, `exec ${shellWord(script)} ${rest}`];
}
