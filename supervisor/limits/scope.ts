import { execFile } from "node:child_process";
import { join } from "node:path";
import { promisify } from "node:util";
import { peek } from "../../registry/links.ts";
import { findProgram } from "../../registry/programs.ts";
import type { Site } from "../../registry/site.ts";
import { readProc } from "./processes.ts";

/** How to start a program in a new cgroup of the user's own systemd. Properties and the program follow `words`. */
export interface Scope {
  words: [string, ...string[]];
  env: Record<string, string>;
}

const PROBE_MS = 2000;
const known = new WeakMap<Site, Promise<Scope | undefined>>();

/** Only the user's manager is asked. The system's cgroups are not toolcrib's to change, even as root. */
export function findScope(site: Site): Promise<Scope | undefined> {
  const scope = known.get(site) ?? probe(site);
  known.set(site, scope);
  return scope;
}

/** How many processes the kernel has ended for want of memory in the cgroup of this one. */
export function countKernelKills(pid: number, read: (path: string) => string = readProc): number {
  const group = /^0::(.*)$/m.exec(read(`/proc/${pid}/cgroup`))?.[1];
  return group ? Number(/^oom_kill (\d+)$/m.exec(read(`/sys/fs/cgroup${group}/memory.events`))?.[1] ?? 0) : 0;
}

async function probe(site: Site): Promise<Scope | undefined> {
  const folder = site.env.XDG_RUNTIME_DIR;
  const program = folder && peek(join(folder, "systemd")) && findProgram(site, "systemd-run");
  if (!program) return undefined;
  const env = { XDG_RUNTIME_DIR: folder };
  // From version 253, systemd stops a whole scope when one process is killed for memory. Earlier ones refuse this key.
  for (const extra of [["--property=OOMPolicy=continue"], []]) {
    const options = ["--user", "--scope", "--quiet", "--collect", "--property=MemorySwapMax=0", ...extra];
    try {
      await promisify(execFile)(program, [...options, "/bin/sh", "-c", ":"], { env, cwd: "/", timeout: PROBE_MS });
      return { words: [program, ...options], env };
    } catch {}
  }
  return undefined;
}
