import type { Context } from "./spec.ts";

export interface Deadline {
  ms: number;
  /** Aborts on a timeout or a cancellation. */
  signal: AbortSignal;
  timedOut(): boolean;
}

export async function withDeadline<Result>(
  context: Context,
  given: number | undefined,
  work: (deadline: Deadline) => Promise<Result>,
): Promise<Result> {
  context.signal.throwIfAborted();
  const ms = given ?? context.spec.timeout_ms;
  const controller = new AbortController();
  const abort = (): void => controller.abort();
  const timer = setTimeout(abort, ms);
  context.signal.addEventListener("abort", abort);
  try {
    return await work({
      ms,
      signal: controller.signal,
      timedOut: () => controller.signal.aborted && !context.signal.aborted,
    });
  } finally {
    clearTimeout(timer);
    context.signal.removeEventListener("abort", abort);
  }
}
