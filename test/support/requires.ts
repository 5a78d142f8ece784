import { spawnSync } from "node:child_process";
import { realpathSync } from "node:fs";
import { dirname } from "node:path";
import { describe } from "vitest";

/** What a world searches. It leaves out the version managers in the user's own HOME. */
export const PATH = `${dirname(process.execPath)}:/usr/local/bin:/usr/bin:/bin:/usr/sbin:/sbin`;

/** The file behind a program on `path`, or undefined. */
export function findProgram(name, path = PATH) {
  const { status, stdout } = spawnSync("/bin/sh", ["-c", 'command -v "$1"', "sh", name], { env: { PATH: path } });
  return status === 0 ? realpathSync(String(stdout).trim()) : undefined;
}

export function hasProgram(name, path = PATH) {
  return findProgram(name, path) !== undefined;
}

/**
 * A suite that needs something optional. It skips with its reason. Under .ci/run it fails instead, unless what it
 * lacks is root, which no package can supply.
 */
export function describeWith(needs, title, suite) {
  const missing = Object.keys(needs).filter((what) => !needs[what]);
  if (missing.length === 0) return describe(title, suite);
  const reason = `${title} (skipped: needs ${missing.join(", ")})`;
  if (process.env.TOOLCRIB_TEST_ALL && !missing.includes("root")) throw new Error(reason);
  process.stderr.write(`${reason}\n`);
  return describe.skip(reason, suite);
}

export const linux = process.platform === "linux";
export const root = process.getuid?.() === 0;
