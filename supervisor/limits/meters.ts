import { type LimitKey, type Limits, threadLimit } from "../../sandbox-profiles/limits.ts";
import type { Usage } from "./processes.ts";

/** One thing that the watchdog counts. */
export interface Meter {
  key: LimitKey;
  unit: string;
  bound(limits: Limits): number;
  weigh(usage: Usage): number;
}

export const MEMORY: Meter = {
  key: "memory_mb",
  unit: "MiB",
  bound: (limits) => limits.memory_mb,
  weigh: ({ privateKb, sharedKb }) => (privateKb + sharedKb) / 1024,
};

/** In this order, because counting is quick and a fork bomb does not wait. */
export const METERS: Meter[] = [
  { key: "processes", unit: "processes", bound: (limits) => limits.processes, weigh: () => 1 },
  { key: "processes", unit: "threads", bound: threadLimit, weigh: ({ threads }) => threads },
  MEMORY,
];

export function total(meter: Meter, usages: Usage[]): number {
  return usages.reduce((sum, usage) => sum + meter.weigh(usage), 0);
}

/** Something that holds part of what a meter counts. */
export interface Holder {
  held: number;
  /** Since the sandbox was last seen within its limits. */
  gained: number;
}

/**
 * Whom to end so that the rest fits. The one that grew most crossed the line, so a server that sat still is spared.
 * Small holders come last, or a passing `ls` would be blamed for a slow leak.
 */
export function chooseCulprits<Each extends Holder>(holders: Each[], bound: number): Each[] {
  const isLarge = ({ held }: Holder): number => Number(held >= bound / 10);
  const ranked = holders.toSorted((a, b) => isLarge(b) - isLarge(a) || b.gained - a.gained || b.held - a.held);
  let excess = holders.reduce((sum, { held }) => sum + held, 0) - bound;
  return ranked.filter(({ held }) => {
    const needed = excess > 0 && held > 0;
    excess -= held;
    return needed;
  });
}
