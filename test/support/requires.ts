import { spawnSync } from "node:child_process";
import { describe } from "vitest";

export function hasProgram(name) {
  return spawnSync("sh", ["-c", 'command -v "$1"', "sh", name]).status === 0;
}

/** A suite that needs something optional. It skips with its reason, and under .ci/run it fails instead. */
export function describeWith(needs, title, suite) {
  const missing = Object.keys(needs).filter((what) => !needs[what]);
  if (missing.length === 0) return describe(title, suite);
  const reason = `${title} (skipped: needs ${missing.join(", ")})`;
  if (process.env.TOOLCRIB_TEST_ALL) throw new Error(reason);
  process.stderr.write(`${reason}\n`);
  return describe.skip(reason, suite);
}

export const linux = process.platform === "linux";
export const root = process.getuid?.() === 0;
