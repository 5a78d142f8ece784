import { readFileSync } from "node:fs";
import { cpus } from "node:os";
import { setTimeout as sleep } from "node:timers/promises";

/** Lets what a contender does after its answer end before the next one starts. */
const PAUSE_MS = 2;

/** Turns work into a contender: a function that resolves to the milliseconds of one sample. */
export function timed(work) {
  return async () => {
    const start = performance.now();
    await work();
    return performance.now() - start;
  };
}

/** The contenders take turns, so that all meet the same noise. Returns each one's samples, after a warm-up. */
export async function takeTurns(contenders, rounds, warmUp = Math.ceil(rounds / 2)) {
  const samples = Object.fromEntries(Object.keys(contenders).map((name) => [name, []]));
  for (let round = -warmUp; round < rounds; round++) {
    for (const [name, contender] of Object.entries(contenders)) {
      const ms = await contender();
      if (round >= 0) samples[name].push(ms);
      await sleep(PAUSE_MS);
    }
  }
  return samples;
}

export function quantile(samples, share) {
  return samples.toSorted((a, b) => a - b)[Math.ceil(share * samples.length) - 1];
}

export const median = (samples) => quantile(samples, 0.5);
export const showMs = (ms) => `${ms.toFixed(ms < 100 ? 1 : 0)} ms`;
export const printRow = (...cells) => console.log(`| ${cells.join(" | ")} |`);

export function printHeader(...names) {
  console.log();
  printRow(...names);
  printRow(...names.map(() => "---"));
}

export function printMachine() {
  const load = readFileSync("/proc/loadavg", "utf8").split(" ")[0];
  console.log(`${cpus().length} × ${cpus()[0].model}, Node ${process.version}, load ${load}`);
}
