import { ToolcribError } from "../../kit/index.ts";
import { withDeadline } from "../deadline.ts";
import { type Context, factsOf } from "../spec.ts";
import { connectEngine, type Engine } from "./connect.ts";
import { engineError, isConnectionError } from "./errors.ts";
import { endLease, endOwnLease } from "./lease.ts";

/** What one call works with. */
export interface Session extends Engine {
  context: Context;
  /** Aborts on a timeout or a cancellation. */
  signal: AbortSignal;
  timedOut(): boolean;
}

/** For calls that only ask the engine something. */
export const QUICK_MS = 60_000;
/** How long aborted work gets to remove its container, before an engine that hangs is given up on. */
const CLEAN_UP_MS = 15_000;

let connection: Promise<Engine> | undefined;
let lastUsed: { engine: Engine; workspace: string } | undefined;

/** Connects on first use, bounds the work, and turns the engine's failures into typed errors. */
export async function withEngine<Result>(
  context: Context,
  timeoutMs: number | undefined,
  work: (session: Session) => Promise<Result>,
): Promise<Result> {
  connection ??= open(context);
  const engine = await connection.catch((error: unknown) => {
    connection = undefined;
    throw engineError(error);
  });
  return withDeadline(context, timeoutMs, async ({ ms, signal, timedOut }) => {
    try {
      return await Promise.race([work({ ...engine, context, signal, timedOut }), givenUp(signal)]);
    } catch (error) {
      context.signal.throwIfAborted();
      if (timedOut() && ToolcribError.from(error).code !== "TIMEOUT") {
        throw new ToolcribError("TIMEOUT", `The engine did not finish in ${ms} ms. Check it, or raise timeout_ms.`);
      }
      if (isConnectionError(error)) connection = undefined;
      throw engineError(error);
    }
  });
}

export async function closeEngine(): Promise<void> {
  if (lastUsed) await endOwnLease(lastUsed.engine.docker, lastUsed.workspace);
}

async function open(context: Context): Promise<Engine> {
  const { workspace } = context;
  const facts = factsOf(context);
  const engine = await connectEngine(facts);
  lastUsed = { engine, workspace };
  // A lease that cannot be ended now stays on disk, for the next start.
  await Promise.allSettled(facts.abandoned.map((lease) => endLease(engine.docker, workspace, lease)));
  return engine;
}

function givenUp(signal: AbortSignal): Promise<never> {
  return new Promise((_, reject) => {
    signal.addEventListener("abort", () => setTimeout(reject, CLEAN_UP_MS, signal.reason).unref());
  });
}
