import { setFlagsFromString } from "node:v8";
import { runInNewContext } from "node:vm";

declare global {
  /** From `scripts/load.cjs`, which keeps the heap small. */
  var toolcribHeap: { loosen(): void; tighten(): void } | undefined;
}

const COLLECT_EVERY_BYTES = 2 ** 20;

let collect: ((options: { type: "minor" }) => void) | undefined;
let spent = 0;

/** For work that builds much in one go, which a small heap would collect again at every step. */
export async function withRoomyHeap<Value>(work: () => Promise<Value>): Promise<Value> {
  globalThis.toolcribHeap?.loosen();
  try {
    return await work();
  } finally {
    globalThis.toolcribHeap?.tighten();
  }
}

/**
 * Counts bytes that have been passed on. Buffers take almost no room in V8's young heap, so it would let them pile up and
 * then mark the whole heap, over and over. A minor collection frees them for a fraction of that.
 */
export function noteSpent(bytes: number): void {
  spent += bytes;
  if (spent < COLLECT_EVERY_BYTES) return;
  spent = 0;
  if (!collect) {
    setFlagsFromString("--expose-gc");
    collect = runInNewContext("globalThis.gc");
    setFlagsFromString("--no-expose-gc");
  }
  collect?.({ type: "minor" });
}
