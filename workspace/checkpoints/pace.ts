import { setImmediate as nextTurn } from "node:timers/promises";

const SLICE_MS = 15;
let sliceEnd = 0;

/** Awaited between small steps of long work, so that the host goes on answering and guarding. */
export function pace(): Promise<void> | undefined {
  if (performance.now() < sliceEnd) return undefined;
  return nextTurn().then(() => {
    sliceEnd = performance.now() + SLICE_MS;
  });
}
