import { InvalidArgumentError } from "commander";

const UNIT_MS: Record<string, number> = { w: 604_800_000, d: 86_400_000, h: 3_600_000, m: 60_000, s: 1000 };

/** Reads `90s`, `1.5h` or `1h30m`. Anything else gives NaN. */
export function durationMs(text: string): number {
  if (!/^(\d+(\.\d+)?[wdhms])+$/.test(text)) return Number.NaN;
  const parts = [...text.matchAll(/([\d.]+)(\D)/g)];
  return parts.reduce((sum, [, count, unit = ""]) => sum + Number(count) * Number(UNIT_MS[unit]), 0);
}

export function parseEnd(text: string): Date {
  const end = new Date(Date.now() + durationMs(text));
  if (durationMs(text) > 0 && end.getUTCFullYear() < 10_000) return end;
  throw new InvalidArgumentError("Expected a time above zero with its unit, such as 90s, 30m, 2h or 7d.");
}

/** In its largest unit, as in `45s`, `2h` or `12d`. */
export function roughDuration(ms: number): string {
  const [unit, size] = Object.entries(UNIT_MS).find(([name, each]) => name !== "w" && ms >= each * 0.995) ?? [
    "s",
    1000,
  ];
  return `${Math.max(0, Math.round(ms / size))}${unit}`;
}
