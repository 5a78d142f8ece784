import type { ChildProcess } from "node:child_process";
import { closeSync, openSync } from "node:fs";
import type { Duplex } from "node:stream";

/** The way into a running sandbox's mounts. */
export interface Entrance {
  /** Its process 1. */
  pid: number;
  /** A descriptor of the user namespace that owns its mounts. Only the machine's root needs none. */
  owner?: number;
}

const entrances = new WeakMap<ChildProcess, Entrance>();

/**
 * For an ordinary user, bwrap mounts in one user namespace and then moves to a second, after which no process names
 * the first. These options hold it in the first, reading an empty file, until the host has opened that namespace.
 * They take two pipes, `first` and the next.
 */
export function entranceOptions(first: number): string[] {
  return ["--info-fd", String(first), "--file", String(first + 1), "/dev/.toolcrib"];
}

export function openEntrance(child: ChildProcess, first: number): void {
  const [info, hold] = (child.stdio as unknown as Duplex[]).slice(first);
  let text = "";
  hold?.on("error", () => {}).resume();
  info?.on("error", () => {}).setEncoding("utf8");
  info?.on("data", (more: string) => {
    text += more;
    const pid = Number(/"child-pid": *(\d+)\D/.exec(text)?.[1]);
    if (!pid || hold?.writableEnded) return;
    try {
      const entrance = { pid, owner: openSync(`/proc/${pid}/ns/user`, "r") };
      entrances.set(child, entrance);
      child.once("close", () => {
        entrances.delete(child);
        closeSync(entrance.owner);
      });
    } catch {
      // The sandbox has failed already, or bwrap is setuid. Either way it is restarted instead of entered.
    }
    hold?.end();
  });
}

export function entranceOf(child: ChildProcess | undefined): Entrance | undefined {
  return child && entrances.get(child);
}
