import { readdirSync, readFileSync } from "node:fs";
import { signalProcess } from "../../system/signal.ts";

/** Set for each command, so that a daemon which left its group and its parent is still known as the command's. */
export const CALL_VARIABLE = "TOOLCRIB_CALL";

export interface Tree {
  /** The leader of its own process group. */
  pid: number;
  /** The value of CALL_VARIABLE. */
  mark: string;
}

/** Signals a command's process group and, on Linux, every descendant that has left it. Returns the ids it found. */
export function signalTree(tree: Tree, signal: NodeJS.Signals, known: number[] = []): number[] {
  const members = process.platform === "linux" ? findMembers(tree, known) : [];
  signalProcess(-tree.pid, signal);
  for (const { pid, group } of members) if (group !== tree.pid) signalProcess(pid, signal);
  return members.map(({ pid }) => pid);
}

/** For a command that has no process group of its own. Only Linux can find its processes. */
export function signalMarked(mark: string, signal: NodeJS.Signals): void {
  if (process.platform !== "linux") return;
  for (const { pid } of findMembers({ pid: Number.NaN, mark }, [])) signalProcess(pid, signal);
}

interface Member {
  pid: number;
  parent: number;
  group: number;
}

function findMembers({ pid: leader, mark }: Tree, known: number[]): Member[] {
  const all = readdirSync("/proc")
    .filter((name) => /^\d+$/.test(name))
    .map((name): Member => {
      const stat = readProc(name, "stat");
      const [, parent, group] = stat.slice(stat.lastIndexOf(")") + 2).split(" ");
      return { pid: Number(name), parent: Number(parent), group: Number(group) };
    });
  const isMarked = (pid: number): boolean => readProc(pid, "environ").includes(`${CALL_VARIABLE}=${mark}\0`);
  const members = new Set(all.filter(({ pid, group }) => group === leader || known.includes(pid) || isMarked(pid)));
  for (const member of members) for (const child of all) if (child.parent === member.pid) members.add(child);
  return [...members];
}

function readProc(pid: string | number, file: string): string {
  try {
    return readFileSync(`/proc/${pid}/${file}`, "latin1");
  } catch {
    return "";
  }
}
