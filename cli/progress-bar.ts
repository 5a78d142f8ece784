import { oneLine } from "./terminal.ts";

const BAR_WIDTH = 24;
const CLEAR_LINE = "\r\x1b[K";

export interface ProgressBar {
  canDraw: boolean;
  /** A message with a percentage in it gets a bar. */
  update(message: string): void;
  /** Clears the line. Call it before printing anything else. */
  stop(): void;
}

/** One line that is redrawn in place. Anywhere but on a terminal it writes nothing. */
export function progressBar(stream: NodeJS.WriteStream = process.stderr): ProgressBar {
  const canDraw = stream.isTTY && process.env.TERM !== "dumb";
  let drawn = false;
  return {
    canDraw,
    update(message) {
      if (!canDraw || !message) return;
      drawn = true;
      // A line that wraps could not be cleared again.
      stream.write(CLEAR_LINE + `${barFor(message)}${oneLine(message)}`.slice(0, (stream.columns || 80) - 1));
    },
    stop() {
      if (drawn) stream.write(CLEAR_LINE);
      drawn = false;
    },
  };
}

function barFor(message: string): string {
  const percent = /\b(100|\d\d?)%/.exec(message)?.[1];
  if (percent === undefined) return "";
  return `[${"#".repeat(Math.round((Number(percent) * BAR_WIDTH) / 100)).padEnd(BAR_WIDTH, "-")}] `;
}
