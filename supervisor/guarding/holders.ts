import { readdirSync } from "node:fs";
import { release } from "node:os";
import { systemCode } from "../../protocol/errors.ts";
import { statsOf } from "../../registry/links.ts";
import type { Rule } from "../../sandbox-profiles/policy.ts";
import { isInside } from "../../system/paths.ts";
import { readProc } from "../limits/processes.ts";
import { isReadOnly, type Mount } from "./mount-table.ts";
import { fieldOf, linkOf, readProcText, threadsOf } from "./proc.ts";

interface Scene {
  guards: Rule[];
  mounts: Mount[];
  namespace: string | undefined;
}

/** Before Linux 6.1, /proc does not show every descriptor that is on its way through a socket. */
export const SEES_EVERY_HOLDER = release().localeCompare("6.1", "en", { numeric: true }) >= 0;

/** A new mount does not take back what is open already. These are the processes that could go round the guards. */
export function findHolders(pids: Iterable<number>, first: number, guards: Rule[], mounts: Mount[]): number[] {
  const scene = { guards, mounts, namespace: linkOf(`/proc/${first}/ns/mnt`) };
  return [...pids].filter((pid) => {
    const threads = threadsOf(pid).filter((thread) => !/^[ZX]?$/.test(fieldOf(readProc(`${thread}/status`), "State")));
    const seen = new Set<string>();
    return threads.some((thread, index) => holds(thread, scene, seen) || (index === 0 && hasMapped(thread, scene)));
  });
}

/** A thread can have a namespace, a working folder and descriptors of its own. */
function holds(thread: string, scene: Scene, seen: Set<string>): boolean {
  if (linkOf(`${thread}/ns/mnt`) !== scene.namespace) return true;
  const places = ["cwd", "root", "exe"].map((name) => linkOf(`${thread}/${name}`) ?? "");
  if (places.some((path) => guardOf(path, scene))) return true;
  // A folder on a mount that is in no namespace has a name relative to that mount.
  if (statsOf(`${thread}/cwd`)?.ino !== statsOf(`${thread}/root${places[0]}`)?.ino && !isGone(`${thread}/cwd`))
    return true;
  try {
    return readdirSync(`${thread}/fd`).some((descriptor) => holdsOpen(thread, descriptor, scene, seen));
  } catch (error) {
    return systemCode(error) !== "ENOENT";
  }
}

function holdsOpen(thread: string, descriptor: string, scene: Scene, seen: Set<string>): boolean {
  const target = linkOf(`${thread}/fd/${descriptor}`) ?? "";
  if (/^mnt:|^anon_inode:\[fscontext/.test(target)) return true;
  const isSocket = target.startsWith("socket:");
  if (isSocket ? seen.has(target) : !target.startsWith("/")) return false;
  seen.add(target);
  const info = readProc(`${thread}/fdinfo/${descriptor}`);
  if (isSocket) return Number(fieldOf(info, "scm_fds")) > 0;
  const mount = scene.mounts.find(({ id }) => id === fieldOf(info, "mnt_id"));
  const guard = guardOf(target, scene);
  // One that is open for reading can be opened again for writing, through /proc.
  if (guard) return guard.access === "none" || guard.source !== undefined || !mount || !isReadOnly(mount);
  return !mount && statsOf(`${thread}/fd/${descriptor}`)?.isDirectory() === true;
}

function hasMapped(thread: string, scene: Scene): boolean {
  const lines = readProcText(`${thread}/maps`).split("\n");
  return lines.some((line) => line.includes("/") && guardOf(line.slice(line.indexOf("/")), scene));
}

function isGone(link: string): boolean {
  return statsOf(link)?.nlink === 0;
}

function guardOf(path: string, { guards }: Scene): Rule | undefined {
  return guards.findLast((guard) => isInside(path, guard.path));
}
