import { limitsOf, unheldLimits } from "../../planner/limits.ts";
import { messageOf, ToolcribError } from "../../protocol/errors.ts";
import type { ToolResult } from "../../protocol/wire.ts";
import { grantLine } from "../../registry/grant-line.ts";
import type { Site } from "../../registry/site.ts";
import type { Toolbox } from "../../registry/toolbox.ts";
import type { LimitKey } from "../../sandbox-profiles/limits.ts";
import type { Watcher } from "../../workspace/watcher.ts";
import type { Remark, Run } from "../run.ts";
import type { Ceilings } from "./ceilings.ts";
import { findFullFiles } from "./full-files.ts";
import { countKernelKills, findScope } from "./scope.ts";
import { type Breach, Watchdog } from "./watchdog.ts";

const KILLED = 137;
const FILE_TOO_LARGE = { status: 153, words: /File size limit exceeded|File too large|\bEFBIG\b|\bSIGXFSZ\b/i };
/** A call whose processes were ended has reported back by then. */
const CLAIM_MS = 5000;
const USUAL_CLAIM_MS = 250;
const MAX_BREACHES = 5;
const ADVICE: Record<LimitKey, string> = {
  memory_mb: "Use less memory at once, or stop what still runs in the background.",
  processes: "Start fewer at once, or stop what still runs in the background.",
  file_mb: "Write smaller files, and remove the partial one.",
};

/** One sandbox's limits, from its start to its end, and what its calls are told about them. */
export class Limiter {
  private readonly subject: { site: Site; toolbox: Toolbox };
  private readonly watcher: Watcher;
  private readonly stopSandbox: (reason: string) => void;
  private ceilings?: Ceilings;
  private watchdog?: Watchdog;
  private bwrap = 0;
  private kernelKills = 0;
  private calls = 0;
  private breaches: (Breach & { at: number; told?: boolean })[] = [];

  constructor(subject: { site: Site; toolbox: Toolbox }, watcher: Watcher, stopSandbox: (reason: string) => void) {
    this.subject = subject;
    this.watcher = watcher;
    this.stopSandbox = stopSandbox;
  }

  /** What to start the sandbox under. */
  async prepare(): Promise<Ceilings | undefined> {
    const { site, toolbox } = this.subject;
    const unheld = unheldLimits(toolbox, site);
    if (unheld) throw new ToolcribError("UNAVAILABLE", unheld);
    const limits = limitsOf(toolbox, site);
    this.ceilings = limits && { limits, scope: await findScope(site) };
    return this.ceilings;
  }

  /** Returns warnings. Where /proc does not show the sandbox, a limit that the operator set stops it from starting. */
  watch(bwrap: number): string[] {
    this.bwrap = bwrap;
    try {
      this.watchdog = this.ceilings && new Watchdog(bwrap, this.ceilings.limits, (breach) => this.record(breach));
      return [];
    } catch (error) {
      const { name, grants } = this.subject.toolbox;
      const problem = `The ${name} sandbox's memory and processes cannot be watched here (${messageOf(error)})`;
      if (!grants.limits.memory_mb && !grants.limits.processes) return [`${problem}, so they have no limit.`];
      throw new ToolcribError("UNAVAILABLE", `${problem}. The operator removes them from sandbox.limits to run it.`);
    }
  }

  close(): void {
    this.watchdog?.close();
  }

  /** Sees a call through, and tells it of the limits that were passed. */
  async oversee(run: Run, call: Promise<ToolResult>): Promise<ToolResult> {
    const began = performance.now();
    const beganAt = Date.now();
    this.calls++;
    this.watchdog?.alert();
    const outcome = await call.catch((error: Error) => error);
    this.calls--;
    if (run.onRemark && this.ceilings) {
      const { status, complaint } = endingOf(outcome);
      // A tool that reports no status may have been cut short too.
      for (const remark of this.takeBreaches(began, (status ?? KILLED) === KILLED)) run.onRemark(remark);
      const full = await findFullFiles(this.watcher, this.ceilings.limits.file_mb, beganAt);
      if (full.length > 0) run.onRemark(this.denial("file_mb", `${full.join(", ")} cannot grow past that size`));
      else if (status === FILE_TOO_LARGE.status || FILE_TOO_LARGE.words.test(complaint))
        run.onRemark(this.denial("file_mb", "a write past that size was refused"));
    }
    if (outcome instanceof Error) throw outcome;
    return outcome;
  }

  private record(breach: Breach): void {
    if (breach.ended) this.breaches = [...this.breaches, { ...breach, at: performance.now() }].slice(-MAX_BREACHES);
    else this.stopSandbox(this.denial(breach.key, breach.found).message.replace(/^The/, "the"));
  }

  /** A breach goes to the call that it ended. If none owns up, the processes were left over, and the next call hears. */
  private takeBreaches(began: number, killed: boolean): Remark[] {
    if (killed && this.ceilings?.scope) this.noteKernelKills();
    const now = performance.now();
    this.breaches = this.breaches.filter(({ at, told }) => !told || now - at < CLAIM_MS);
    return this.breaches.flatMap((breach): Remark[] => {
      const { key, found, ended, at, told } = breach;
      const isOwn = killed && at >= began && now - at < CLAIM_MS;
      if (!isOwn && (told || (this.calls > 0 && now - at < USUAL_CLAIM_MS))) return [];
      breach.told = true;
      const denial = this.denial(key, `${found}, so these were ended${isOwn ? "" : " in the background"}: ${ended}`);
      return [isOwn ? denial : { kind: "notice", message: denial.message }];
    });
  }

  private noteKernelKills(): void {
    const count = countKernelKills(this.bwrap);
    if (count > this.kernelKills)
      this.record({ key: "memory_mb", found: "the sandbox ran out of memory", ended: "its largest processes" });
    this.kernelKills = count;
  }

  private denial(key: LimitKey, what: string): Remark {
    const limit = this.ceilings?.limits[key] ?? 0;
    const grant = grantLine(this.subject, "--limit", `${key}=${limit * 2}`);
    const message = `The limit sandbox.limits.${key} (${limit}) was reached: ${what}. ${ADVICE[key]} To raise it, the operator runs: ${grant}`;
    return { kind: "limit", target: key, grant, message };
  }
}

/** The kernel tells only the writer of a refused write. What a successful command prints on stdout is no complaint. */
function endingOf(outcome: ToolResult | Error): { status?: unknown; complaint: string } {
  if (outcome instanceof Error) return { complaint: outcome.message };
  const { exit_code: status, stderr = "" } = outcome.data;
  return { status, complaint: status ? outcome.text : String(stderr) };
}
