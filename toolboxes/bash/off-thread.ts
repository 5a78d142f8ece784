import { once } from "node:events";
import { Worker } from "node:worker_threads";
import type { Analysis } from "./parse/analyse.ts";
import type { Subject } from "./parse/walk.ts";

export const PARSE_LIMIT_MS = 2000;
const MAX_WORKERS = 2;
/** Starting a worker takes far longer than most scripts take to parse, so one is kept for this long. */
const IDLE_MS = 30_000;

const lanes: Promise<unknown>[] = Array.from({ length: MAX_WORKERS }, () => Promise.resolve());
let idle: { worker: Worker; timer: NodeJS.Timeout } | undefined;

/** Parses where a slow script can be stopped, and holds up no other call. */
export function analyseOffThread(subject: Subject): Promise<Analysis> {
  const result = Promise.resolve(lanes.shift()).then(() => analyseInWorker(subject));
  lanes.push(result);
  return result;
}

async function analyseInWorker(subject: Subject): Promise<Analysis> {
  let worker = takeIdle();
  try {
    if (!worker) {
      worker = new Worker(new URL("parse-worker.js", import.meta.url), { execArgv: [] });
      await once(worker, "online");
    }
    worker.postMessage(subject);
    const [analysis] = await once(worker, "message", { signal: AbortSignal.timeout(PARSE_LIMIT_MS) });
    keep(worker);
    return analysis;
  } catch {
    void worker?.on("error", () => {}).terminate();
    return { refused: [], tooComplex: true };
  }
}

function takeIdle(): Worker | undefined {
  const worker = idle?.worker;
  clearTimeout(idle?.timer);
  idle = undefined;
  return worker;
}

function keep(worker: Worker): void {
  void takeIdle()?.terminate();
  idle = { worker, timer: setTimeout(() => takeIdle()?.terminate(), IDLE_MS) };
}
