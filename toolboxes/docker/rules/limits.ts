import type { Spec } from "../spec.ts";

const CPU_PERIOD_US = 100_000;

export interface Limits {
  Memory: number;
  MemorySwap: number;
  CpuPeriod: number;
  CpuQuota: number;
}

/** For containers and build steps. An engine with no CPU controller drops a quota, but would reject `NanoCpus`. */
export function limitsOf({ memory_mb, cpus }: Spec): Limits {
  const bytes = memory_mb * 2 ** 20;
  return { Memory: bytes, MemorySwap: bytes, CpuPeriod: CPU_PERIOD_US, CpuQuota: Math.round(cpus * CPU_PERIOD_US) };
}
