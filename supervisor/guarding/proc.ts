import { readlinkSync } from "node:fs";
import { idsIn, readProc } from "../limits/processes.ts";

/** For a file under /proc that holds names. */
export function readProcText(path: string): string {
  return Buffer.from(readProc(path), "latin1").toString();
}

export function linkOf(path: string): string | undefined {
  try {
    return readlinkSync(path);
  } catch {
    return undefined;
  }
}

/** The folder of each of a process's threads. */
export function threadsOf(pid: number): string[] {
  return idsIn(`/proc/${pid}/task`).map((thread) => `/proc/${pid}/task/${thread}`);
}

export function childrenOf(pid: number): number[] {
  return threadsOf(pid).flatMap((thread) => readProc(`${thread}/children`).split(" ").filter(Boolean).map(Number));
}

export function fieldOf(text: string, name: string): string {
  return new RegExp(`^${name}:\\s*(\\S*)`, "m").exec(text)?.[1] ?? "";
}

/** The command line of the process whose folder this is, as a message can show it. */
export function commandOf(folder: string): string {
  const words = readProcText(`${folder}/cmdline`).replaceAll("\0", " ").trim();
  return JSON.stringify(words.length > 80 ? `${words.slice(0, 80).toWellFormed()}…` : words);
}
