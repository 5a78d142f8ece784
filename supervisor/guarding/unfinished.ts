import { join } from "node:path";
import { entriesOf, peek } from "../../registry/links.ts";

/** A command makes a folder and then its files, or opens a file and then fills it. */
const QUIET_MS = 50;
/** For a call that an agent is waiting on. */
const PATIENCE_MS = 2000;
const MAX_ENTRIES = 500;

/** Whether new paths, first seen `ageMs` ago, should stay writable for a moment longer. */
export function isUnfinished(paths: string[], ageMs: number, hasCaller: boolean, needsRestart: boolean): boolean {
  if (ageMs < QUIET_MS) return true;
  return hasCaller && ageMs < PATIENCE_MS && (needsRestart || paths.some((path) => isEmpty(path) || isFilling(path)));
}

export function isEmpty(path: string): boolean {
  const stats = peek(path);
  return stats?.isDirectory() ? entriesOf(path).length === 0 : stats?.size === 0;
}

function isFilling(folder: string): boolean {
  const paths = peek(folder)?.isDirectory() ? [folder] : [];
  for (const path of paths) {
    const stats = peek(path);
    if (Date.now() - (stats?.ctimeMs ?? 0) < QUIET_MS || paths.length > MAX_ENTRIES) return true;
    if (stats?.isDirectory()) for (const name of entriesOf(path)) paths.push(join(path, name));
  }
  return false;
}
