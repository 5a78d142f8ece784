import { spawn } from "node:child_process";
import { randomUUID } from "node:crypto";
import { once } from "node:events";
import { existsSync } from "node:fs";
import { constants } from "node:os";
import { messageOf, systemCode, ToolcribError } from "../../protocol/errors.ts";
import type { StreamName, ToolContext } from "./context.ts";
import type { CommandResult } from "./fields.ts";
import { OutputCapture } from "./output.ts";
import { CALL_VARIABLE } from "./process-tree.ts";
import { type Ending, type Started, supervise } from "./supervise.ts";

export interface ProcessOptions {
  /** The program and its arguments. No shell reads them. */
  argv: [string, ...string[]];
  /** The default is the workspace. */
  cwd?: string;
  /** Added to the toolbox's own variables. */
  env?: Record<string, string | undefined>;
  stdin?: string | Buffer;
  /** The default is ten minutes. */
  timeoutMs?: number;
  /** Sees each chunk as it arrives. A promise holds that stream back until it resolves. */
  onData?(stream: StreamName, bytes: Buffer): unknown;
}

type Watching = Pick<ProcessOptions, "timeoutMs" | "onData">;

export type CaptureOptions = ProcessOptions & { maxBytes?: number; keep?: boolean };

export interface Captured extends Ending {
  stdout: Buffer;
  /** The last 64 KiB. */
  stderr: string;
  /** The program was ended because stdout passed `maxBytes`. */
  overflowed: boolean;
}

const DEFAULT_TIMEOUT_MS = 600_000;
const DEFAULT_MAX_BYTES = 32 * 1024 * 1024;
const STDERR_TAIL = 64 * 1024;

/** Runs a program whose output is for the caller: it is streamed, bounded, and kept in a file past the cap. */
export async function runProcess(context: ToolContext<unknown>, options: ProcessOptions): Promise<CommandResult> {
  return relay(context, await start(context, options), options);
}

/** Hands a started command's output to the caller, and waits for its end. */
export async function relay(
  context: ToolContext<unknown>,
  command: Started,
  options: Watching,
): Promise<CommandResult> {
  const output = new OutputCapture(context);
  try {
    context.started();
    const ending = await watch(context, command, options, (stream, bytes) => output.write(stream, bytes));
    return { ...ending, ...output.finish() };
  } finally {
    output.finish();
  }
}

/** Runs a program whose output is for the toolbox to parse. With `keep: false`, only `onData` sees stdout. */
export async function captureProcess(
  context: Pick<ToolContext, "signal" | "workspace">,
  options: CaptureOptions,
): Promise<Captured> {
  return capture(context, await start(context, options), options);
}

export async function capture(
  context: Pick<ToolContext, "signal">,
  command: Started,
  options: CaptureOptions,
): Promise<Captured> {
  const { maxBytes = DEFAULT_MAX_BYTES, keep = true } = options;
  const chunks: Buffer[] = [];
  let size = 0;
  let stderr: Buffer = Buffer.alloc(0);
  const ending = await watch(context, command, options, (stream, bytes) => {
    if (stream === "stderr") stderr = Buffer.concat([stderr, bytes]).subarray(-STDERR_TAIL);
    else {
      if (keep && size <= maxBytes) chunks.push(bytes);
      size += bytes.length;
    }
    return size <= maxBytes;
  });
  const stdout = Buffer.concat(chunks).subarray(0, maxBytes);
  return { ...ending, stdout, stderr: stderr.toString(), overflowed: size > maxBytes };
}

function watch(
  { signal }: Pick<ToolContext, "signal">,
  command: Started,
  { timeoutMs = DEFAULT_TIMEOUT_MS, onData }: Watching,
  consume: (stream: StreamName, bytes: Buffer) => boolean | Promise<void> | undefined,
): Promise<Ending> {
  return supervise(command, {
    signal,
    timeoutMs,
    onData(stream, bytes) {
      const held = onData?.(stream, bytes);
      const verdict = consume(stream, bytes);
      return verdict !== false && held instanceof Promise ? held : verdict;
    },
  });
}

let inherited: NodeJS.ProcessEnv | undefined;

async function start(context: Pick<ToolContext, "signal" | "workspace">, options: ProcessOptions): Promise<Started> {
  context.signal.throwIfAborted();
  const {
    argv: [program, ...args],
    cwd = context.workspace,
    stdin,
  } = options;
  const mark = randomUUID();
  // Reading process.env is slow enough to show in a call's time.
  inherited ??= { ...process.env };
  const env = { ...inherited, ...options.env, [CALL_VARIABLE]: mark };
  try {
    const child = spawn(program, args, {
      cwd,
      env,
      detached: true,
      stdio: [stdin === undefined ? "ignore" : "pipe", "pipe", "pipe"],
    });
    if (child.pid === undefined || !child.stdout || !child.stderr) throw (await once(child, "error"))[0];
    // A program may exit without reading its input.
    child.stdin?.on("error", () => {}).end(stdin);
    const exited = new Promise<number>((resolve) => {
      child.once("exit", (code, signal) => resolve(code ?? 128 + (signal ? constants.signals[signal] : 0)));
    });
    return { pid: child.pid, mark, stdout: child.stdout, stderr: child.stderr, exited };
  } catch (error) {
    throw spawnFailure(error, program, cwd);
  }
}

function spawnFailure(error: unknown, program: string, cwd: string): ToolcribError {
  const code = systemCode(error);
  if (code === "E2BIG")
    return new ToolcribError(
      "INVALID_ARGUMENT",
      `The arguments are too long for ${program}. Pass fewer or shorter ones.`,
    );
  if (code === "ERR_INVALID_ARG_VALUE")
    return new ToolcribError("INVALID_ARGUMENT", "An argument holds a NUL character. Remove it.");
  if (!existsSync(cwd))
    return new ToolcribError("NOT_FOUND", `The folder ${cwd} does not exist. Create it or name another.`);
  const cause = code === "ENOENT" ? "it was not found in this toolbox's sandbox" : messageOf(error);
  return new ToolcribError(
    "UNAVAILABLE",
    `Cannot run ${program}: ${cause}. Ask the operator to install it and run: toolcrib doctor`,
  );
}
