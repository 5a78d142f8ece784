import { setTimeout as sleep } from "node:timers/promises";
import { signalProcess } from "../../system/signal.ts";
import { idsIn, readProc } from "../limits/processes.ts";
import { childrenOf, fieldOf, linkOf, threadsOf } from "./proc.ts";

const STILL_MS = 1000;
const MAX_ROUNDS = 50;

/** Holds every process of a sandbox or container still. */
export class Pause {
  /** Parents first. */
  readonly members = new Set<number>();
  private readonly stopped: number[] = [];
  private readonly roots: () => number[];

  /** `hasStrays`: some processes may not descend from process 1, like those that an engine adds to a container. */
  constructor(pid: number, hasStrays = false) {
    this.roots = () => [pid, ...(hasStrays ? sharingNamespace(pid) : [])];
    this.stop();
  }

  /**
   * Runs `look` while nothing moves, and gives up if something does. A process can be woken by a timer, and could then
   * carry a descriptor past the look. It cannot run without adding to its count of context switches.
   */
  async whileStill<Value>(look: () => Value): Promise<Value | undefined> {
    for (const deadline = Date.now() + STILL_MS; Date.now() < deadline; await sleep(2)) {
      this.stop();
      const before = this.stillness();
      if (before === undefined) continue;
      const [count, value] = [this.members.size, look()];
      this.stop();
      if (this.members.size === count && this.stillness() === before) return value;
    }
    return undefined;
  }

  /** Children first, so that no shell finds its job stopped. */
  resume(): void {
    for (const pid of this.stopped.splice(0).reverse()) signalProcess(pid, "SIGCONT");
  }

  /** A stopped process cannot fork, so a round that finds no new one has found them all. */
  private stop(): void {
    for (let round = 0, known = -1; known < this.members.size && round < MAX_ROUNDS; round++) {
      known = this.members.size;
      const found = new Set(this.roots());
      for (const pid of found) {
        // One that was stopped already stays so afterwards.
        if (fieldOf(readProc(`/proc/${pid}/status`), "State") !== "T" && signalProcess(pid, "SIGSTOP")) {
          if (!this.stopped.includes(pid)) this.stopped.push(pid);
        }
        this.members.add(pid);
        for (const child of childrenOf(pid)) found.add(child);
      }
    }
  }

  private stillness(): string | undefined {
    const threads = [...this.members].flatMap(threadsOf).map((thread) => readProc(`${thread}/status`));
    // D is the parent of a stopped vfork.
    if (threads.some((status) => /^[RS]$/.test(fieldOf(status, "State")))) return undefined;
    return threads.map((status) => status.slice(status.indexOf("voluntary_ctxt_switches"))).join();
  }
}

/** Some kernels are built without the lists of children. */
export function canPause(pid: number): boolean {
  return childrenOf(process.pid).length > 0 && linkOf(`/proc/${pid}/ns/mnt`) !== undefined;
}

function sharingNamespace(first: number): number[] {
  const namespace = linkOf(`/proc/${first}/ns/pid`);
  if (!namespace || namespace === linkOf("/proc/self/ns/pid")) return [];
  return idsIn("/proc").filter((pid) => linkOf(`/proc/${pid}/ns/pid`) === namespace);
}
