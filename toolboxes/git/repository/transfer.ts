import { randomUUID } from "node:crypto";
import { type Captured, type ProcessOptions, ToolcribError } from "../../kit/index.ts";
import { CALL_VARIABLE, signalMarked } from "../../kit/process-tree.ts";
import type { Context } from "../spec.ts";

/** Time between SIGTERM and SIGKILL. git removes its lock files in it. */
const GRACE_MS = 500;
const STDERR_TAIL = 64 * 1024;

/** Runs git through simple-git, and reports its progress as `STAGE 45% (450/1000)`. */
export async function runTransfer(
  context: Context,
  args: string[],
  options: Omit<ProcessOptions, "argv"> & { configKeys: string[] },
): Promise<Captured> {
  // Loaded late, since most sessions transfer nothing.
  const { simpleGit } = await import("simple-git");
  const mark = randomUUID();
  const env = { ...process.env, ...options.env, [CALL_VARIABLE]: mark };
  const timeout = AbortSignal.timeout(options.timeoutMs ?? 600_000);
  const abort = AbortSignal.any([context.signal, timeout]);
  // simple-git signals git alone, which can leave ssh or the HTTP helper holding the connection.
  const endTree = (): void => {
    signalMarked(mark, "SIGTERM");
    setTimeout(() => signalMarked(mark, "SIGKILL"), GRACE_MS).unref();
  };
  abort.addEventListener("abort", endTree);
  let ended: Captured | undefined;
  const git = simpleGit({
    baseDir: options.cwd ?? context.workspace,
    abort,
    // What these guards refuse is what takes the programs out of a repository's configuration here.
    allowEnvironment: Object.keys(env),
    allowConfig: options.configKeys,
    unsafe: { allowUnsafePack: true, allowUnsafeConfigEnvCount: true, allowAbbreviatedOptions: true },
    progress: ({ stage, progress, processed, total }) =>
      context.progress(`${stage.replace(/:$/, "")} ${progress}% (${processed}/${total})`),
    // By itself it takes a failure with no message for success.
    errors(_error, { exitCode, stdOut, stdErr }) {
      const stderr = Buffer.concat(stdErr).subarray(-STDERR_TAIL).toString();
      const ending = { exit_code: exitCode ?? 128, timed_out: timeout.aborted, overflowed: false };
      ended = { ...ending, stdout: Buffer.concat(stdOut), stderr };
      return undefined;
    },
  });
  const failure = await git
    .env(Object.fromEntries(Object.entries(env).filter(([, value]) => value !== undefined)))
    .raw(args)
    .catch((error: Error) => error)
    .finally(() => abort.removeEventListener("abort", endTree));
  context.signal.throwIfAborted();
  if (ended) return ended;
  throw new ToolcribError("FAILED", `git ${args[0]} did not start: ${failure}. Check the names in the call.`);
}
