import { lstatSync } from "node:fs";
import { MIB } from "../../sandbox-profiles/limits.ts";
import type { Watcher } from "../../workspace/watcher.ts";

const MAX_NAMED = 3;

/**
 * The files that were written up to exactly the limit since a time. A shell says nothing when the limit ends a writer
 * in the middle of a pipeline, so the file is the only sign.
 */
export async function findFullFiles(watcher: Watcher, fileMb: number, sinceMs: number): Promise<string[]> {
  await watcher.settle();
  const isFull = (path: Buffer): boolean => {
    try {
      return lstatSync(path).size === fileMb * MIB;
    } catch {
      return false;
    }
  };
  return watcher.writtenSince(sinceMs).filter(isFull).slice(0, MAX_NAMED).map(String);
}
