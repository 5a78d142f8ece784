import { randomBytes } from "node:crypto";
import { readlinkSync } from "node:fs";
import { join } from "node:path";
import { systemCode } from "../../protocol/errors.ts";
import { entriesOf, peek, readSmallFile } from "../../registry/links.ts";

/** A server in another container cannot be looked up, so it counts as alive while it touches its files. */
export const IDLE_BEAT_MS = 10_000;
export const CALLS = "calls";

/** The name of a journal's folder, which says whose it is. */
export function newOwnerName(): string {
  return [processSpace(), process.pid, startOf(process.pid), randomBytes(4).toString("hex")].join("-");
}

export function journalsIn(store: string): { name: string; folder: string; isAlive: boolean }[] {
  return entriesOf(join(store, "journals")).map((name) => {
    const folder = join(store, "journals", name);
    return { name, folder, isAlive: isAlive(name, folder) };
  });
}

/** Nothing for an owner in another container. */
export function isOwnerRunning(name: string): boolean | undefined {
  const [space, pid, start] = name.split("-");
  return space === processSpace() ? startOf(Number(pid)) === start : undefined;
}

function isAlive(name: string, folder: string): boolean {
  return (
    isOwnerRunning(name) ?? ((peek(join(folder, CALLS)) ?? peek(folder))?.mtimeMs ?? 0) > Date.now() - 3 * IDLE_BEAT_MS
  );
}

function processSpace(): string {
  try {
    return readlinkSync("/proc/self/ns/pid").replace(/\D/g, "");
  } catch {
    return "0";
  }
}

/** Tells a process from a later one with its id. Nothing when it has ended. */
function startOf(pid: number): string | undefined {
  if (process.platform === "linux") {
    const fields = readSmallFile(`/proc/${pid}/stat`)
      ?.replace(/^.*\) /s, "")
      .split(" ");
    return fields?.[0] === "Z" ? undefined : fields?.[19];
  }
  try {
    process.kill(pid, 0);
    return "0";
  } catch (error) {
    return systemCode(error) === "EPERM" ? "0" : undefined;
  }
}
