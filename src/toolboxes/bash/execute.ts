import { mkdirSync, rmSync, writeFileSync } from "node:fs";
import { dirname, join } from "node:path";
import type { Writable } from "node:stream";
import type { CommandResult } from "../kit/fields.ts";
import { OutputCapture, shellWord, type ToolContext } from "../kit/index.ts";
import { CALL_VARIABLE } from "../kit/process-tree.ts";
import { supervise } from "../kit/supervise.ts";
import { launch } from "./launcher.ts";
import { openPipe, type Pipe } from "./pipes.ts";

export interface Execution {
  script: string;
  cwd: string;
  stdin?: string;
  /** An environment's script, sourced first. */
  setup?: string;
  timeoutMs: number;
}

/** The launcher reads a byte at a time, so a longer script goes through a file. */
const INLINE_BYTES = 1024;
/** Linux takes at most 128 KiB in one argument. */
const ARGUMENT_BYTES = 120 * 1024;
const MAX_UNREAD_INPUT = 4 * 1024 * 1024;
let calls = 0;

/** Runs a script as `bash -c` would. */
export async function execute(execution: Execution, context: ToolContext<unknown>): Promise<CommandResult> {
  context.signal.throwIfAborted();
  const mark = String(++calls);
  const folder = dirname(context.mask_log);
  const files: string[] = [];
  const pipes: Pipe[] = [];
  const file = (name: string, text: string): string => {
    const path = join(folder, `${name}-${mark}`);
    mkdirSync(folder, { recursive: true });
    files.push(path);
    writeFileSync(path, text);
    return shellWord(path);
  };
  const pipe = (direction: "from-script" | "to-script"): Pipe => {
    const opened = openPipe(folder, direction);
    pipes.push(opened);
    return opened;
  };
  const releasePipes = (): void => {
    for (const { release, stream } of pipes.splice(0)) {
      release();
      if (stream().readable) stream().resume();
      else stream().destroy();
    }
  };
  const output = new OutputCapture(context);
  try {
    const [stdout, stderr] = [pipe("from-script"), pipe("from-script")];
    const input = execution.stdin === undefined && context.background ? pipe("to-script") : undefined;
    const stdin = input
      ? shellWord(input.path)
      : execution.stdin === undefined
        ? "/dev/null"
        : file("stdin", execution.stdin);
    const { pid, ready, exited } = await launch(
      [
        `exec <${stdin}${input ? "; echo ready" : ""}`,
        `exec >${shellWord(stdout.path)} 2>${shellWord(stderr.path)}`,
        `cd -P ${shellWord(execution.cwd)} || exit`,
        `unset OLDPWD; export ${CALL_VARIABLE}=${mark}`,
        ...(execution.setup ? setupLines(file("environment", execution.setup), context) : []),
        `exec bash -c -- ${scriptWord(execution.script, file)}`,
      ].join("\n"),
    );
    // Closing the pipe before the script has opened it would leave that open waiting for ever.
    if (input) ready.then(() => forwardInput(input.stream(), context));
    context.started();
    const command = {
      pid,
      mark,
      stdout: stdout.stream(),
      stderr: stderr.stream(),
      exited: exited.finally(releasePipes),
    };
    const ending = await supervise(command, {
      signal: context.signal,
      timeoutMs: execution.timeoutMs,
      onData: (stream, bytes) => void output.write(stream, bytes),
    });
    return { ...ending, ...output.finish() };
  } finally {
    output.finish();
    releasePipes();
    for (const path of files) rmSync(path, { force: true });
  }
}

function scriptWord(script: string, file: (name: string, text: string) => string): string {
  const size = Buffer.byteLength(script);
  if (size <= INLINE_BYTES) return shellWord(script);
  const text = `"$(<${file("script", script)})"`;
  return size <= ARGUMENT_BYTES ? text : shellWord(`eval -- ${text}`);
}

/** An environment may put its own git first on PATH, so the masks go back in front. */
function setupLines(script: string, { bin_folder }: ToolContext<unknown>): string[] {
  return [`source ${script}`, `export PATH=${shellWord(bin_folder)}:"$PATH"`];
}

function forwardInput(stream: Writable, context: ToolContext<unknown>): void {
  context.onInput((text) => {
    if (text === null) stream.end();
    else if (stream.writableLength < MAX_UNREAD_INPUT) stream.write(text);
    else context.emit("stderr", "[input dropped: the script has not read the last 4 MiB]\n");
  });
}
