import { decode } from "./wire.ts";

const STATUS = { steps: 1, logs: 3 };
const STEP = { digest: 1, name: 3, cached: 4, started: 5 };
const LOG = { step: 1, text: 4 };

/** Returns a function that turns BuildKit's reports into a log. Steps run side by side, so each is named when it speaks. */
export function traceReader(
  onStep: (title: string) => void,
  onOutput: (bytes: Buffer) => void,
): (trace: string) => void {
  const titles = new Map<string, string>();
  let speaker: string | undefined;
  const turnTo = (digest: string): void => {
    if (speaker !== digest) onStep(titles.get(digest) ?? "");
    speaker = digest;
  };
  return (trace) => {
    const status = decode(Buffer.from(trace, "base64"));
    for (const step of status.all(STATUS.steps).map(decode)) {
      const [digest, name] = [step.text(STEP.digest), step.text(STEP.name)];
      if (titles.has(digest) || step.all(STEP.started).length === 0 || name.startsWith("[internal]")) continue;
      titles.set(digest, step.number(STEP.cached) ? `${name} (cached)` : name);
      turnTo(digest);
    }
    for (const log of status.all(STATUS.logs).map(decode)) {
      turnTo(log.text(LOG.step));
      log.all(LOG.text).forEach(onOutput);
    }
  };
}
