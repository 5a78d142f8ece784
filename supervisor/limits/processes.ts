import { closeSync, openSync, readdirSync, readSync } from "node:fs";
import { readFile } from "node:fs/promises";

/** What one process uses. Memory is what only its end can free: neither reserved addresses nor cached files. */
export interface Usage {
  /** Its id in the sandbox. */
  id: number;
  threads: number;
  privateKb: number;
  sharedKb: number;
}

/** A process of a sandbox, with the ids by which the host knows it. */
export interface Member extends Usage {
  pid: number;
  parent: number;
  group: number;
  name: string;
}

/** `readFileSync` would allocate for each file, which the collector has to make up for many times a second. */
const scratch = Buffer.alloc(4096);

/** Reads a sandbox's own /proc, which costs the same however busy the machine is. Forked pages count once each fork. */
export function readUsage(proc: string): Usage[] {
  return idsIn(proc).flatMap((id) => {
    const status = readStatus(`${proc}/${id}`);
    return status ? [usageIn(status, id)] : [];
  });
}

/** Every process below bwrap, parents first. None can leave: an orphan goes to the sandbox's process 1. */
export function findMembers(bwrap: number): Member[] {
  const children = new Map<number, number[]>();
  for (const pid of idsIn("/proc")) {
    const parent = readStat(`/proc/${pid}`)?.parent ?? 0;
    if (!children.get(parent)?.push(pid)) children.set(parent, [pid]);
  }
  const below = new Set(children.get(bwrap));
  for (const pid of below) for (const child of children.get(pid) ?? []) below.add(child);
  const depth = numbersIn(readProc(`/proc/${bwrap}/status`), "NSpid").length;
  return [...below].flatMap((pid) => {
    const status = readStatus(`/proc/${pid}`);
    const id = numbersIn(status, "NSpid")[depth];
    if (id === undefined) return [];
    const name = /^Name:\t(.*)/.exec(status)?.[1] ?? "";
    return [{ ...usageIn(status, id), pid, parent: sumOf(status, "PPid"), group: sumOf(status, "NSpgid"), name }];
  });
}

/** Splits each shared page among the processes that hold it. The kernel walks page tables for this, so it is slow. */
export async function withFairShare(member: Member): Promise<Member> {
  const rollup = await readFile(`/proc/${member.pid}/smaps_rollup`, "latin1").catch(() => "");
  if (!rollup.includes("Pss_Anon")) return member;
  return { ...member, privateKb: sumOf(rollup, "Pss_Anon", "SwapPss"), sharedKb: sumOf(rollup, "Pss_Shmem") };
}

/** Empty once the process has gone. */
export function readProc(path: string): string {
  let descriptor: number | undefined;
  try {
    descriptor = openSync(path, "r");
    let text = "";
    for (;;) {
      const size = readSync(descriptor, scratch, 0, scratch.length, null);
      if (size === 0) return text;
      text += scratch.toString("latin1", 0, size);
    }
  } catch {
    return "";
  } finally {
    if (descriptor !== undefined) closeSync(descriptor);
  }
}

/** Cheaper than a process's status. Nothing once it has gone. */
export function readStat(folder: string): { state?: string; parent: number; threads: number } | undefined {
  const stat = readProc(`${folder}/stat`);
  // The name comes first, and may hold anything.
  const fields = stat.slice(stat.lastIndexOf(")") + 2).split(" ", 18);
  return stat ? { state: fields[0], parent: Number(fields[1]), threads: Number(fields[17]) } : undefined;
}

/** When its first thread has exited, only a process's other threads show its memory. */
function readStatus(folder: string): string {
  const status = readProc(`${folder}/status`);
  if (status.includes("\nRssAnon:") || sumOf(status, "Threads") < 2) return status;
  const other = readProc(`${folder}/task/${idsIn(`${folder}/task`).at(-1)}/status`);
  return status + (other.match(/^(Rss|VmSwap).*\n/gm) ?? []).join("");
}

function usageIn(status: string, id: number): Usage {
  return {
    id,
    threads: sumOf(status, "Threads"),
    privateKb: sumOf(status, "RssAnon", "VmSwap"),
    sharedKb: sumOf(status, "RssShmem"),
  };
}

export function idsIn(folder: string): number[] {
  try {
    return readdirSync(folder).map(Number).filter(Boolean);
  } catch {
    return [];
  }
}

/** Adds up the first number of each field. */
function sumOf(text: string, ...fields: string[]): number {
  return fields.reduce((sum, field) => sum + (numbersIn(text, field)[0] ?? 0), 0);
}

function numbersIn(text: string, field: string): number[] {
  const start = text.indexOf(`\n${field}:`) + 1;
  return start ? (text.slice(start, text.indexOf("\n", start)).match(/\d+/g) ?? []).map(Number) : [];
}
