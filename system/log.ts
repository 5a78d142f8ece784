import type { Logger } from "pino";

export const LOG_LEVELS = ["debug", "info", "warn", "error", "silent"] as const;

export type LogLevel = (typeof LOG_LEVELS)[number];
export type Log = Record<Exclude<LogLevel, "silent">, (fields: object, message: string) => void>;

/** JSON lines on stderr. pino loads with the first line, so a quiet server never pays for it. */
export function createLog(threshold: LogLevel): Log {
  let logger: Promise<Logger> | undefined;
  const at = (level: keyof Log): Log[keyof Log] => {
    if (LOG_LEVELS.indexOf(level) < LOG_LEVELS.indexOf(threshold)) return () => {};
    return (fields, message) => {
      logger ??= import("pino").then(({ default: pino }) =>
        pino(
          {
            level: threshold,
            base: undefined,
            timestamp: pino.stdTimeFunctions.isoTime,
            formatters: { level: (label) => ({ level: label }) },
          },
          process.stderr,
        ),
      );
      logger.then((loaded) => loaded[level](fields, message));
    };
  };
  return { debug: at("debug"), info: at("info"), warn: at("warn"), error: at("error") };
}
