import type { Command } from "commander";
import type { Caller } from "../../host/request.ts";
import { declineRequest, proposeApproval } from "../../host/requests/answer.ts";
import { pendingFor } from "../../host/requests/store.ts";
import { type CliCommand, JSON_FLAG, type JsonOption, siteOf, usageError } from "../command.ts";
import { canAsk, confirm, harmless, oneLine, paint, print, table } from "../terminal.ts";

const PERSON: Caller = { gateway: "cli" };
const ID = ["<id>", "the request's id, from toolcrib pending"] as const;

export const pending: CliCommand = {
  name: "pending",
  summary: "List the requests that wait for you.",
  examples: ["pending", "pending --all --json"],
  configure: (command) =>
    command
      .option("--all", "show every workspace")
      .option(...JSON_FLAG)
      .action(list),
};

export const approve: CliCommand = {
  name: "approve",
  summary: "Show what a request is about, and approve it.",
  examples: ["approve 3f9c01ab", "approve 3f9c01ab --yes"],
  configure: (command) =>
    command
      .argument(...ID)
      .option("-y, --yes", "approve without asking")
      .option(...JSON_FLAG)
      .action(review),
};

export const decline: CliCommand = {
  name: "decline",
  summary: "Drop a request. Nothing is deleted.",
  examples: ["decline 3f9c01ab"],
  configure: (command) =>
    command
      .argument(...ID)
      .option(...JSON_FLAG)
      .action(drop),
};

function list(options: JsonOption & { all?: boolean }, command: Command): void {
  const site = siteOf(command, { anyWorkspace: true });
  const { here: shown, elsewhere } = pendingFor({ ...site, incidental: options.all || site.incidental });
  if (options.json) return printSafeJson(shown);
  const rows = shown.map(({ id, kind, time, summary }) => [
    paint("bold", id),
    oneLine(kind),
    paint("dim", oneLine(time)),
    oneLine(summary),
  ]);
  print(
    rows.length > 0
      ? `${table(rows)}\n\nAnswer with: toolcrib approve ID, or toolcrib decline ID`
      : "Nothing is waiting.",
  );
  if (elsewhere.length > 0) print(`Other workspaces have ${elsewhere.length}: toolcrib pending --all`);
}

async function review(id: string, options: JsonOption & { yes?: boolean }, command: Command): Promise<void> {
  const { request, shown, question, apply } = proposeApproval(siteOf(command, { anyWorkspace: true }), id, PERSON);
  if (!options.json) print(`${oneLine(request.summary)}\n\n${harmless(shown)}\n`);
  if (!options.yes && (options.json || !canAsk()))
    throw usageError("Nothing was approved, because there is nobody to ask. Add --yes to approve.");
  if (!options.yes && !(await confirm(question))) {
    process.exitCode = 1;
    return print("The request still waits.");
  }
  const message = apply();
  if (options.json) printSafeJson({ id, outcome: "approved", content: shown, message });
  else print(paint("green", oneLine(message)));
}

function drop(id: string, options: JsonOption, command: Command): void {
  const message = declineRequest(siteOf(command, { anyWorkspace: true }), id, PERSON);
  if (options.json) printSafeJson({ id, outcome: "declined", message });
  else print(`Declined. ${oneLine(message)}`);
}

/** Escapes keep the JSON valid, and cover the control characters that JSON.stringify leaves as they are. */
function printSafeJson(value: unknown): void {
  print(harmless(JSON.stringify(value, undefined, 2)));
}
