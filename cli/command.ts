import type { Socket } from "node:net";
import { constants } from "node:os";
import { dirname } from "node:path";
import { fileURLToPath } from "node:url";
import type { Command } from "commander";
import { Host, type HostOptions } from "../host/host.ts";
import { ToolcribError } from "../protocol/errors.ts";
import { locateSite, type Site } from "../registry/site.ts";
import { createLog, LOG_LEVELS, type Log, type LogLevel } from "../system/log.ts";
import { OUTSIDES } from "./built-ins.ts";

export interface CliCommand {
  name: string;
  summary: string;
  /** Without the leading `toolcrib`. */
  examples: string[];
  configure(command: Command): void;
}

export interface JsonOption {
  json?: boolean;
}

export const JSON_FLAG = ["--json", "print JSON"] as const;

export function usageError(message: string): ToolcribError {
  return new ToolcribError("INVALID_ARGUMENT", message);
}

export function siteOf(command: Command, { anyWorkspace = false } = {}): Site {
  const { workspace, toolboxes } = command.optsWithGlobals<{ workspace?: string; toolboxes?: string[] }>();
  // In the built program this is the URL of dist/cli.cjs, whichever chunk asks.
  return locateSite({ dist: dirname(fileURLToPath(import.meta.url)), workspace, toolboxes, anyWorkspace });
}

export function logOf(site: Site, given: string | undefined, fallback: LogLevel): Log {
  const name = given ?? (site.env.TOOLCRIB_LOG_LEVEL || fallback);
  const level = LOG_LEVELS.find((candidate) => candidate === name);
  if (!level) throw usageError(`"${name}" is not a log level. Use one of ${LOG_LEVELS.join(", ")}.`);
  return createLog(level);
}

function serveCommand(host: Host, socket: Socket, secret: string): void {
  socket.on("error", () => {});
  import("../gateways/commands/server.ts").then((gateway) => gateway.serveCommand(host, socket, secret));
}

/** Runs work with a host, and leaves no process or socket behind, on a signal either. */
export async function withHost<Value>(
  options: Omit<HostOptions, "outsides">,
  work: (host: Host) => Promise<Value>,
): Promise<Value> {
  const host = new Host({ outsides: OUTSIDES, serveCommand, log: logOf(options.site, undefined, "warn"), ...options });
  for (const signal of ["SIGINT", "SIGTERM", "SIGHUP"] as const) {
    process.once(signal, () => host.close().then(() => process.exit(128 + constants.signals[signal])));
  }
  try {
    return await work(host);
  } finally {
    await host.close();
  }
}
