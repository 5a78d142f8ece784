import { mkdirSync, rmSync, writeFileSync } from "node:fs";
import { join } from "node:path";
import type { Writable } from "node:stream";
import { BIN_VARIABLE, SCRIPT_VARIABLE } from "../../schemas/toolbox-config.ts";
import type { CommandResult } from "../kit/fields.ts";
import { shellWord, type ToolContext } from "../kit/index.ts";
import { relay } from "../kit/process.ts";
import { launch } from "../kit/resident/launch.ts";
import { sharedFolder } from "../kit/resident/pipes.ts";
import { forwardInput } from "./input.ts";
import { type Setup, setupLines } from "./setup.ts";

export interface Execution extends Setup {
  script: string;
  cwd: string;
  stdin?: string;
  tty?: boolean;
  timeoutMs: number;
}

/** A longer script reaches the launcher sooner through a file. */
const INLINE_BYTES = 4096;
/** Linux takes at most 128 KiB in one argument. */
const ARGUMENT_BYTES = 120 * 1024;
let serial = 0;

/** Runs a script as `bash -c` would. */
export async function execute(execution: Execution, context: ToolContext<unknown>): Promise<CommandResult> {
  context.signal.throwIfAborted();
  const { script, cwd, stdin, timeoutMs } = execution;
  const folder = sharedFolder(context);
  const files: string[] = [];
  const file = (name: string, text: string): string => {
    const path = join(folder, `${name}-${++serial}`);
    mkdirSync(folder, { recursive: true });
    files.push(path);
    writeFileSync(path, text);
    return path;
  };
  try {
    const lines = [
      `export ${SCRIPT_VARIABLE}=${shellWord(context.scriptToken)} ${BIN_VARIABLE}=${shellWord(context.bin_folder)}`,
      ...setupLines(execution, file, context),
      `exec bash -c -- ${scriptWord(script, file)}`,
    ];
    if (execution.tty) {
      const { runOnTerminal } = await import("./terminal/session.ts");
      return await runOnTerminal({ lines, cwd, stdin, timeoutMs, file }, context);
    }
    const laterInput = context.background ? (pipe: Writable): void => forwardInput(pipe, context) : undefined;
    const command = await launch(folder, {
      cwd,
      lines,
      stdin: stdin === undefined ? laterInput : file("stdin", stdin),
    });
    return await relay(context, command, { timeoutMs });
  } finally {
    for (const path of files) rmSync(path, { force: true });
  }
}

function scriptWord(script: string, file: (name: string, text: string) => string): string {
  const size = Buffer.byteLength(script);
  if (size <= INLINE_BYTES) return shellWord(script);
  const text = `"$(<${shellWord(file("script", script))})"`;
  return size <= ARGUMENT_BYTES ? text : shellWord(`eval -- ${text}`);
}
