import { setTimeout as sleep } from "node:timers/promises";
import { type Command, InvalidArgumentError, Option } from "commander";
import { AUDIT_EVENTS, type AuditEntry } from "../../host/audit/entry.ts";
import { type AuditFilter, matchesFilter } from "../../host/audit/filter.ts";
import { AuditReader } from "../../host/audit/reader.ts";
import { type CliCommand, type JsonOption, siteOf } from "../command.ts";
import { durationMs } from "../durations.ts";
import { wholeNumber } from "../numbers.ts";
import { harmless, oneLine, paint, print } from "../terminal.ts";

interface Options extends JsonOption, Omit<AuditFilter, "workspace"> {
  all?: boolean;
  follow?: boolean;
  limit: number;
}

const POLL_MS = 200;
const MAX_DETAIL = 300;

export const log: CliCommand = {
  name: "log",
  summary: "Show the audit trail of this workspace.",
  examples: ["log --follow", "log --tool 'git_*' --since 2h --json"],
  configure: (command) =>
    command
      .option("-f, --follow", "keep printing new entries")
      .option("-n, --limit <count>", "how many of the latest entries to show; 0 for all", wholeNumber, 100)
      .option("--all", "show every workspace")
      .option("--tool <name>", "only this tool or glob")
      .option("--toolbox <name>", "only this toolbox")
      .addOption(new Option("--event <event>", "only this kind of entry").choices(AUDIT_EVENTS))
      .option("--outcome <outcome>", "only this outcome, such as ok or DENIED")
      .option("--since <time>", "only since an age (30s, 15m, 2h, 7d) or an ISO date", parseSince)
      .option("--json", "print one JSON object a line")
      .action(run),
};

async function run(options: Options, command: Command): Promise<void> {
  const site = siteOf(command, { anyWorkspace: true });
  const everywhere = options.all === true || site.incidental;
  const filter = { ...options, workspace: everywhere ? undefined : site.workspace };
  const reader = new AuditReader(site);
  // Escapes keep the JSON valid, and cover the control characters that JSON.stringify leaves as they are.
  const show = (entry: AuditEntry): void =>
    print(options.json ? harmless(JSON.stringify(entry)) : formatEntry(entry, everywhere));
  const latest: AuditEntry[] = [];
  for (const entry of reader.read()) {
    if (!matchesFilter(entry, filter)) continue;
    if (options.limit === 0) show(entry);
    else if (latest.push(entry) > options.limit) latest.shift();
  }
  latest.forEach(show);
  if (reader.damaged > 0) process.stderr.write(`toolcrib: damaged lines skipped: ${reader.damaged}\n`);
  // A failed write means that the reader of the pipe has gone.
  let piped = true;
  process.stdout.once("error", () => {
    piped = false;
  });
  while (options.follow && piped) {
    await sleep(POLL_MS);
    for (const entry of reader.read()) if (matchesFilter(entry, filter)) show(entry);
  }
  reader.close();
}

function formatEntry(entry: AuditEntry, withWorkspace: boolean): string {
  const { time, workspace, event, caller, tool, toolbox, outcome, exit_code, duration_ms, message } = entry;
  const user = caller?.claimed?.["x-user-id"] ?? caller?.claimed?.["x-user-email"];
  const cell = (text: string | false | undefined): string => {
    const shown = oneLine(text || "");
    return shown.length > MAX_DETAIL ? `${shown.slice(0, MAX_DETAIL).toWellFormed()}…` : shown;
  };
  const fine = ["ok", "approved", "running"].includes(outcome) && !exit_code;
  return [
    paint("dim", cell(time)),
    cell(withWorkspace && workspace),
    cell(caller && (user ? `${caller.gateway} (claims ${user})` : caller.gateway)),
    cell(event),
    paint("bold", cell(tool ?? toolbox)),
    paint(fine ? "green" : "red", cell(exit_code ? `exit ${exit_code}` : outcome)),
    cell(duration_ms !== undefined && `${Math.round(duration_ms)} ms`),
    cell(JSON.stringify(entry.arguments)),
    cell(message),
  ]
    .filter(Boolean)
    .join("  ");
}

function parseSince(text: string): number {
  const time = /^\d{4}-\d\d/.test(text) ? Date.parse(text) : Date.now() - durationMs(text);
  if (Number.isNaN(time)) throw new InvalidArgumentError("Expected an age such as 15m, or a date such as 2026-01-31.");
  return time;
}
