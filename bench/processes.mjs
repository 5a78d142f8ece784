import { readdirSync, readFileSync } from "node:fs";

export function readProc(pid, file) {
  try {
    return readFileSync(`/proc/${pid}/${file}`, "utf8");
  } catch {
    return "";
  }
}

/** A process and its descendants. */
export function tree(root) {
  const all = readdirSync("/proc").filter((name) => /^\d+$/.test(name));
  const parents = all.map((pid) => [Number(pid), Number(/^PPid:\s*(\d+)/m.exec(readProc(pid, "status"))?.[1])]);
  const found = [root];
  for (const pid of found) found.push(...parents.filter(([, parent]) => parent === pid).map(([child]) => child));
  return found;
}

/** Megabytes of memory, with shared pages divided among their users. */
export function pss(pids) {
  return pids.reduce(
    (sum, pid) => sum + Number(/^Pss:\s*(\d+)/m.exec(readProc(pid, "smaps_rollup"))?.[1] ?? 0) / 1024,
    0,
  );
}
