import { closeSync, openSync, statfsSync } from "node:fs";
import { type LimitKey, type Limits, MIB } from "../../sandbox-profiles/limits.ts";
import { endFamily, nameFamily, sortIntoFamilies } from "./families.ts";
import { chooseCulprits, type Holder, MEMORY, METERS, type Meter, total } from "./meters.ts";
import { findMembers, type Member, readUsage, type Usage, withFairShare } from "./processes.ts";

export interface Breach {
  key: LimitKey;
  /** What was counted, such as "the sandbox held 300 MiB". */
  found: string;
  /** The names of the processes that were ended. Without it, only stopping the whole sandbox will do. */
  ended?: string;
}

/** It looks often just after a call begins, when a runaway is likeliest. */
const PACE = { eagerMs: 25, eagerForMs: 3000, steadyMs: 200, slowestMs: 1000 };
/** A toolbox's heap grows this much by relaying output, which is no fault of the command. */
const OWN_GROWTH_MB = 64;
/** After this many breaches in a row, ending processes does not keep up with their spread. */
const MAX_STRIKES = 10;

/** Holds one sandbox to its memory and process limits. It runs in the host, which no process inside can signal. */
export class Watchdog {
  private readonly bwrap: number;
  private readonly limits: Limits;
  private readonly onBreach: (breach: Breach) => void;
  private readonly founders: Set<number>;
  private readonly ownMb: number;
  /** The sandbox's /proc and /dev, held open so that no later mount can stand in for them. */
  private readonly mounts: [proc: number, dev: number];
  private before = { usage: new Map<number, Usage>(), filesMb: 0 };
  private dying = new Set<number>();
  private strikes = 0;
  private eagerUntil = 0;
  private timer?: NodeJS.Timeout;
  private closed = false;

  /** Call it once the toolbox has started, and before any call. */
  constructor(bwrap: number, limits: Limits, onBreach: (breach: Breach) => void) {
    this.bwrap = bwrap;
    this.limits = limits;
    this.onBreach = onBreach;
    const members = findMembers(bwrap);
    const open = (folder: string): number => openSync(`/proc/${members[1]?.pid}/root/${folder}`, "r");
    this.mounts = [open("proc"), open("dev")];
    this.founders = new Set(members.map(({ id }) => id));
    this.ownMb = total(MEMORY, members) + OWN_GROWTH_MB;
    this.schedule(PACE.steadyMs);
  }

  /** A call begins. */
  alert(): void {
    const now = performance.now();
    if (now > this.eagerUntil && this.timer) this.schedule(PACE.eagerMs);
    this.eagerUntil = now + PACE.eagerForMs;
  }

  close(): void {
    if (!this.closed) for (const descriptor of this.mounts) closeSync(descriptor);
    this.closed = true;
    clearTimeout(this.timer);
  }

  private schedule(delay: number): void {
    clearTimeout(this.timer);
    if (this.closed) return;
    this.timer = setTimeout(async () => {
      this.timer = undefined;
      const began = performance.now();
      await this.look();
      const now = performance.now();
      const usual = now < this.eagerUntil ? PACE.eagerMs : PACE.steadyMs;
      // Thousands of processes take a while to read, and the host has other work.
      this.schedule(this.strikes > 0 ? PACE.eagerMs : Math.min(PACE.slowestMs, Math.max(usual, (now - began) * 4)));
    }, delay).unref();
  }

  private async look(): Promise<void> {
    const all = readUsage(`/proc/self/fd/${this.mounts[0]}`);
    this.dying = new Set(all.map(({ id }) => id).filter((id) => this.dying.has(id)));
    const living = all.filter(({ id }) => !this.dying.has(id));
    const own = living.filter(({ id }) => this.founders.has(id));
    const filesMb = this.memoryFilesMb();
    for (const meter of METERS) {
      // This sum is never too low. The exact one is taken only when it matters.
      const roughly = total(meter, living) - total(meter, own) + this.heldByToolbox(meter, own);
      if (roughly + (meter === MEMORY ? filesMb : 0) <= meter.bound(this.limits)) continue;
      if (await this.enforce(meter, filesMb)) return;
    }
    this.strikes = 0;
    this.before = { usage: new Map(living.map((usage) => [usage.id, usage])), filesMb };
  }

  /** Returns whether the limit was really passed. */
  private async enforce(meter: Meter, filesMb: number): Promise<boolean> {
    const seen = findMembers(this.bwrap).filter(({ id }) => !this.dying.has(id));
    const members = meter === MEMORY ? await Promise.all(seen.map(withFairShare)) : seen;
    if (this.closed) return true;
    const { own, families } = sortIntoFamilies(members, this.founders);
    const rough = new Map(seen.map((member) => [member.id, member]));
    const gain = (family: Member[]): number => {
      const within = (usage: Map<number, Usage>): Usage[] => family.flatMap(({ id }) => usage.get(id) ?? []);
      return total(meter, within(rough)) - total(meter, within(this.before.usage));
    };
    const holders: (Holder & { family?: Member[] })[] = [
      ...families.map((family) => ({ family, held: total(meter, family), gained: gain(family) })),
      { held: this.heldByToolbox(meter, own), gained: gain(own) },
    ];
    if (meter === MEMORY) {
      const mappedMb = members.reduce((sum, { sharedKb }) => sum + sharedKb / 1024, 0);
      holders.push({ held: Math.max(0, filesMb - mappedMb), gained: filesMb - this.before.filesMb });
    }
    const culprits = chooseCulprits(holders, meter.bound(this.limits));
    if (culprits.length === 0) return false;
    const doomed = culprits.flatMap(({ family = [] }) => family);
    const suffices = culprits.every(({ family }) => family) && ++this.strikes < MAX_STRIKES;
    const held = Math.ceil(holders.reduce((sum, holder) => sum + holder.held, 0));
    const files = meter === MEMORY && filesMb >= 1 ? `, ${Math.floor(filesMb)} of them as files in /dev/shm` : "";
    const found = `the sandbox held ${held} ${meter.unit}${files}`;
    if (suffices) endFamily(doomed, own);
    for (const { id } of doomed) this.dying.add(id);
    this.onBreach({ key: meter.key, found, ended: suffices ? nameFamily(doomed) : undefined });
    return true;
  }

  /** A limit is on what calls use, so the toolbox's own processes count only once they outgrow their usual size. */
  private heldByToolbox(meter: Meter, own: Usage[]): number {
    if (meter.unit === "processes") return 0;
    return Math.max(0, total(meter, own) - (meter === MEMORY ? this.ownMb : 0));
  }

  /** Files in /dev, where /dev/shm is, are memory that no process holds. */
  private memoryFilesMb(): number {
    const { blocks, bfree, bsize } = statfsSync(`/proc/self/fd/${this.mounts[1]}`);
    return ((blocks - bfree) * bsize) / MIB;
  }
}
