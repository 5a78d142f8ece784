import type { Readable } from "node:stream";
import { setImmediate as nextTurn, setTimeout as sleep } from "node:timers/promises";
import { signalProcess } from "../../system/signal.ts";
import type { StreamName } from "./context.ts";
import { signalTree, type Tree } from "./process-tree.ts";

/** A command that has been started, by whatever means. */
export interface Started extends Tree {
  stdout: Readable;
  stderr: Readable;
  exited: Promise<number>;
}

export interface Supervision {
  signal: AbortSignal;
  timeoutMs: number;
  /** Return false to end the command early, or a promise to hold that stream back until it resolves. */
  onData(stream: StreamName, bytes: Buffer): boolean | Promise<unknown> | undefined;
}

export interface Ending {
  exit_code: number;
  timed_out: boolean;
}

/** Time between SIGTERM and SIGKILL. git removes its lock files in it. */
const GRACE_MS = 500;
const TIMEOUT_EXIT_CODE = 124;

/** Groups that outlived their call. On Linux the PID namespace ends them, and elsewhere this process has to. */
const leftovers = new Set<number>();
process.on("exit", () => {
  for (const group of leftovers) signalProcess(-group, "SIGKILL");
});

/** Waits for a command to exit. A timeout or a cancellation ends its whole tree, and a cancellation throws. */
export async function supervise(command: Started, { signal, timeoutMs, onData }: Supervision): Promise<Ending> {
  let ending: Promise<void> | undefined;
  let timedOut = false;
  let listening = true;
  let running = true;
  const end = (): void => {
    ending ??= endTree(command);
  };
  const closed = (["stdout", "stderr"] as const).map((name) => {
    // The listener stays for good: a background child that still holds the pipe must not block or get SIGPIPE.
    command[name].on("data", (bytes: Buffer) => {
      const verdict = listening ? onData(name, bytes) : undefined;
      if (verdict === false) end();
      if (!running || !(verdict instanceof Promise)) return;
      command[name].pause();
      verdict.then(() => command[name].resume());
    });
    return new Promise((resolve) => command[name].once("end", resolve).on("error", resolve));
  });
  const timer = setTimeout(() => {
    timedOut = true;
    end();
  }, timeoutMs);
  signal.addEventListener("abort", end);
  if (signal.aborted) end();
  try {
    const code = await command.exited;
    clearTimeout(timer);
    // What is left fits in the pipes, and has to be read before the call ends.
    running = false;
    for (const stream of [command.stdout, command.stderr]) stream.resume();
    await ending;
    await drain(Promise.all(closed));
    signal.throwIfAborted();
    return { exit_code: timedOut ? TIMEOUT_EXIT_CODE : code, timed_out: timedOut };
  } catch (error) {
    end();
    throw error;
  } finally {
    listening = false;
    clearTimeout(timer);
    signal.removeEventListener("abort", end);
    if (process.platform !== "linux") trackLeftovers(command.pid);
  }
}

/** What was written before the exit is already in the pipes, so a background child is not waited for. */
function drain(closed: Promise<unknown>): Promise<unknown> {
  return new Promise((resolve) => {
    const timer = setTimeout(() => nextTurn().then(resolve), 20);
    closed.then(() => resolve(clearTimeout(timer)));
  });
}

async function endTree(command: Started): Promise<void> {
  const members = signalTree(command, "SIGTERM");
  const anyAlive = (): boolean => [-command.pid, ...members].some((pid) => signalProcess(pid, 0));
  for (let waited = 0; waited < GRACE_MS && anyAlive(); waited += 10) await sleep(10);
  signalTree(command, "SIGKILL", members);
}

function trackLeftovers(group: number): void {
  leftovers.add(group);
  for (const candidate of leftovers) if (!signalProcess(-candidate, 0)) leftovers.delete(candidate);
}
