import { statSync } from "node:fs";

export interface Stamp {
  /** Differs once the file has changed, come or gone. */
  id: string;
  changedMs: number;
}

export function stampOf(path: string): Stamp {
  try {
    const stats = statSync(path, { throwIfNoEntry: false });
    if (stats) return { id: `${stats.ino} ${stats.size} ${stats.ctimeMs}`, changedMs: stats.ctimeMs };
  } catch {
    // What cannot be reached counts as absent.
  }
  return { id: "", changedMs: 0 };
}
