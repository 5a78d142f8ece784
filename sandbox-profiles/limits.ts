import { z } from "zod";

const WHOLE = "expected a whole number of at least 1, with no unit";
const amount = z.preprocess(
  (value) => (typeof value === "string" && /^\d+$/.test(value) ? Number(value) : value),
  z.int(WHOLE).min(1, WHOLE).max(1_000_000_000),
);

export const limitsSchema = z
  .strictObject({
    memory_mb: amount.describe("Memory in use by all its processes together, in MiB."),
    processes: amount.describe("Processes at one time."),
    file_mb: amount.describe("The size of any one file that it writes, in MiB."),
  })
  .partial();

export type Limits = Required<z.output<typeof limitsSchema>>;
export type LimitKey = keyof Limits;

export const LIMIT_KEYS = limitsSchema.keyof().options;
export const MIB = 1024 * 1024;

export function defaultLimits(machine: { memoryBytes: number; freeDiskBytes: number }): Limits {
  return {
    memory_mb: Math.floor((machine.memoryBytes * 0.75) / MIB),
    processes: 4096,
    file_mb: Math.max(1024, Math.floor(machine.freeDiskBytes / 2 / MIB / 1024) * 1024),
  };
}

/** Threads use up the machine's process ids too, but one JVM or browser has hundreds, so they get a wider bound. */
export function threadLimit({ processes }: Limits): number {
  return Math.max(4096, processes * 4);
}
