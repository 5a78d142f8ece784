import type { Row } from "./audit-index.ts";

export interface Timeline {
  start_ms: number;
  step_ms: number;
  /** Oldest first. `denied` includes refusals, and `failed` includes errors. */
  bars: Record<"ok" | "failed" | "denied", number>[];
}

const BARS = 40;
const STEPS_MS = [1, 5, 15, 60, 300, 900, 1800].map((seconds) => seconds * 1000);
const GROUPS = { ok: "ok", failed: "failed", error: "failed", refused: "denied", denied: "denied" } as const;

/** Ends at the latest call, in the smallest steps that take in the calls of the 20 hours before it. */
export function drawTimeline(rows: Row[]): Timeline | undefined {
  const calls = rows.filter(({ event, ms }) => (event === "call" || event === "refusal") && Number.isFinite(ms));
  const last = calls.at(-1)?.ms;
  if (last === undefined) return undefined;
  const widest = Math.max(...STEPS_MS);
  const first = calls.find(({ ms }) => ms > last - BARS * widest)?.ms ?? last;
  const step_ms = STEPS_MS.find((step) => last - first < (BARS - 1) * step) ?? widest;
  const start_ms = (Math.floor(last / step_ms) + 1 - BARS) * step_ms;
  const bars = Array.from({ length: BARS }, () => ({ ok: 0, failed: 0, denied: 0 }));
  for (const { ms, kind } of calls) {
    const bar = bars[Math.floor((ms - start_ms) / step_ms)];
    if (bar && kind !== "note") bar[GROUPS[kind]]++;
  }
  return { start_ms, step_ms, bars };
}
