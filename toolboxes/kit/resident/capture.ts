import { shellWord } from "../../../text/shell-word.ts";
import type { ToolContext } from "../context.ts";
import { type Captured, type CaptureOptions, capture, captureProcess } from "../process.ts";
import { launch } from "./launch.ts";
import { sharedFolder } from "./pipes.ts";

/** Anything else is spawned, which has the right errors for a NUL and for too many arguments. */
const SHORT_AND_PRINTABLE = /^\P{C}{1,4096}$/u;
let usable = true;

/**
 * `captureProcess` for a program that runs often with the same variables. It comes from a resident shell, which spares
 * forking Node. Any command that is not plain, and any on a machine without bash, is spawned as usual.
 */
export async function captureOften(context: ToolContext<unknown>, options: CaptureOptions): Promise<Captured> {
  context.signal.throwIfAborted();
  const { argv, cwd = context.workspace, env, stdin } = options;
  const line = `exec ${argv.map(shellWord).join(" ")}`;
  if (!usable || stdin !== undefined || !SHORT_AND_PRINTABLE.test(line)) return captureProcess(context, options);
  const command = await launch(sharedFolder(context), { lines: [line], cwd, env }).catch(() => undefined);
  if (command) return capture(context, command, options);
  usable = false;
  return captureProcess(context, options);
}
