import { spawn } from "node:child_process";
import { followLinks, peek } from "../../registry/links.ts";
import { findProgram } from "../../registry/programs.ts";
import type { Site } from "../../registry/site.ts";
import { accessAt, type Rule } from "../../sandbox-profiles/policy.ts";
import { isInside } from "../../system/paths.ts";
import { signalProcess } from "../../system/signal.ts";
import { shellWord } from "../../text/shell-word.ts";
import type { Entrance } from "./entrance.ts";
import { findHolders } from "./holders.ts";
import { guardCommands, loosePins, mountAt, pinCommands } from "./mount-commands.ts";
import { isReadOnly, type Mount, mountsOf } from "./mount-table.ts";
import { canPause, type Pause } from "./pause.ts";
import { commandOf } from "./proc.ts";

export interface Mending {
  site: Site;
  entrance: Entrance;
  pause: Pause;
  gaps: Rule[];
  /** All that should hold afterwards. */
  rules: Rule[];
  /** A folder inside that nothing needs. */
  spare: string;
}

/** Each takes a process, and past this many a restart is quicker. */
const MAX_MOUNTS = 300;
const MOUNT_MS = 20_000;
const ATTEMPTS = 4;

export function canMend(site: Site, entrance: Entrance | undefined): entrance is Entrance {
  if (!entrance || !canPause(entrance.pid) || !findProgram(site, "mount")) return false;
  return entrance.owner === undefined ? process.getuid?.() === 0 : findProgram(site, "nsenter") !== undefined;
}

/**
 * Adds mounts to a paused sandbox or container, and kills the processes that could go round them. Returns their
 * commands, or nothing if the guards cannot be shown to hold. The caller must then end every process.
 */
export async function mend(mending: Mending): Promise<string[] | undefined> {
  const { entrance, pause, gaps, rules } = mending;
  // A new folder would cover up what is granted below it.
  const buries = ({ path, access }: Rule): boolean =>
    access === "none" && rules.some((rule) => rule.access !== "none" && isInside(rule.path, path));
  if (gaps.length > MAX_MOUNTS || gaps.some(buries) || !(await mountAll(mending))) return undefined;
  const guards = gaps.filter(({ access }) => access !== "write");
  const holders = await pause.whileStill(() =>
    findHolders(pause.members, entrance.pid, guards, mountsOf(entrance.pid)),
  );
  return holders?.map((pid) => {
    const command = commandOf(`/proc/${pid}`);
    signalProcess(pid, "SIGKILL");
    return command;
  });
}

/** A path that is saved again meanwhile takes another attempt. One that has gone needs no guard. */
async function mountAll(mending: Mending): Promise<boolean> {
  const { entrance, gaps, rules, spare } = mending;
  let left = gaps;
  for (let attempt = 0; attempt < ATTEMPTS; attempt++) {
    const before = mountsOf(entrance.pid);
    const todo = left.filter(({ path }) => isPlain(path));
    const pinned = await runMounts(mending, pinCommands(loosePins(todo, before, spare), before, spare));
    const mounted = pinned && (await runMounts(mending, guardCommands(todo, before)));
    const after = mountsOf(entrance.pid);
    // A failure halfway would leave the second view open.
    if (after.length === 0 || !isCovered(after, spare)) return false;
    left = gaps.filter(({ path }) => isPlain(path) && !holds(path, after, rules));
    if (mounted && left.length === 0) return true;
    if (!mounted) left = todo;
  }
  return false;
}

function isPlain(path: string): boolean {
  return peek(path) !== undefined && followLinks(path).real === path;
}

function isCovered(mounts: Mount[], spare: string): boolean {
  const top = mounts.findLast(({ path }) => path === spare);
  return top === undefined || isReadOnly(top);
}

function holds(path: string, mounts: Mount[], rules: Rule[]): boolean {
  const points = mounts.map((mount) => mount.path).filter((point) => isInside(point, path));
  const isRight = (point: string): boolean => {
    const top = mountAt(mounts, point);
    return accessAt(rules, point) === "write" || (top !== undefined && isReadOnly(top));
  };
  return points.includes(path) && points.every(isRight);
}

/**
 * In a sandbox this runs the system's own programs, which are read-only there, with no power outside it. A container's
 * programs are the agent's, so there the machine's `mount` enters by itself, which only root may do.
 */
export function runMounts(
  { site, entrance: { pid, owner } }: Pick<Mending, "site" | "entrance">,
  commands: string[][],
): Promise<boolean> {
  if (commands.length === 0) return Promise.resolve(true);
  const namespace = `/proc/${pid}/ns/mnt`;
  const mount = [
    findProgram(site, "mount") ?? "mount",
    "-n",
    "-c",
    "-i",
    ...(owner === undefined ? ["-N", namespace] : []),
  ];
  const script = commands.map((words) => [...mount, ...words].map(shellWord).join(" ")).join(" &&\n");
  const enter = [
    findProgram(site, "nsenter") ?? "nsenter",
    "--user=/proc/self/fd/3",
    `--mount=${namespace}`,
    "--preserve-credentials",
  ];
  const [program = "", ...args] = [...(owner === undefined ? [] : enter), "/bin/sh", "-s"];
  return new Promise((resolve) => {
    const child = spawn(program, args, {
      cwd: "/",
      env: {},
      stdio: ["pipe", "ignore", "ignore", owner ?? "ignore"],
      timeout: MOUNT_MS,
    });
    child.on("error", () => resolve(false)).on("exit", (status) => resolve(status === 0));
    child.stdin?.on("error", () => {}).end(`${script}\n`);
  });
}
