import { LAUNCHER } from "../limits/families.ts";
import { idsIn, readProc, readStat } from "../limits/processes.ts";
import { commandOf } from "./proc.ts";

/** Tells a toolbox's own processes from those that its calls have started. It reads the sandbox's own /proc. */
export class Occupancy {
  private readonly proc: string;
  private readonly residents: Set<number>;

  /** Before the first call, when every process is the toolbox's own. */
  constructor(pid: number) {
    this.proc = `/proc/${pid}/root/proc`;
    this.residents = new Set(idsIn(this.proc));
  }

  /** The folders of the processes that calls have started, oldest first. */
  *work(): Generator<string> {
    const waiting = new Map<number, number>();
    const launchers = new Set<number>();
    for (const pid of idsIn(this.proc).sort((a, b) => a - b)) {
      if (this.residents.has(pid)) continue;
      const folder = `${this.proc}/${pid}`;
      const stat = readStat(folder);
      if (!stat || (stat.state === "Z" && stat.threads === 1)) continue;
      // Any process can take the name. But one that a script left behind is a child of process 1.
      const { parent } = stat;
      const hasName = parent > 1 && readProc(`${folder}/cmdline`).startsWith(LAUNCHER);
      if (hasName && this.residents.has(parent)) launchers.add(pid);
      else if (hasName && launchers.has(parent) && !waiting.has(parent)) waiting.set(parent, pid);
      else yield folder;
    }
  }

  hasWork(): boolean {
    return !this.work().next().done;
  }

  commands(): string[] {
    return [...this.work()].map(commandOf);
  }
}
