import { type Command, Option } from "commander";
import type { Caller } from "../../host/request.ts";
import { declineRequest, proposeApproval } from "../../host/requests/answer.ts";
import { SCOPE_LABELS, SCOPES, type Scope } from "../../host/requests/scopes.ts";
import { pendingFor } from "../../host/requests/store.ts";
import { type CliCommand, JSON_FLAG, type JsonOption, siteOf, usageError } from "../command.ts";
import { parseEnd } from "../durations.ts";
import { canAsk, confirm, harmless, oneLine, paint, print, readAnswer, table } from "../terminal.ts";

type ApproveOptions = JsonOption & { yes?: boolean; here?: boolean; everywhere?: boolean; for?: Date };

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
  examples: ["approve 3f9c01ab", "approve 3f9c01ab --yes", "approve 3f9c01ab --yes --here"],
  configure: (command) =>
    command
      .argument(...ID)
      .option("-y, --yes", "approve without asking; a grant then holds in its workspace for an hour")
      .addOption(new Option("--here", "grant it in its workspace").conflicts("everywhere"))
      .option("--everywhere", "grant it in every workspace")
      .option("--for <time>", "grant it only for a time, such as 30m or 8h", parseEnd)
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

async function review(id: string, options: ApproveOptions, command: Command): Promise<void> {
  const { request, shown, question, grants, apply } = proposeApproval(
    siteOf(command, { anyWorkspace: true }),
    id,
    PERSON,
  );
  const given =
    options.here || options.everywhere || options.for ? { here: !options.everywhere, until: options.for } : undefined;
  if (given && !grants) throw usageError(`The request ${id} makes no grant. Leave out --here, --everywhere and --for.`);
  if (!options.json) print(`${oneLine(request.summary)}\n\n${harmless(shown)}\n`);
  if (!options.yes && (options.json || !canAsk()))
    throw usageError("Nothing was approved, because there is nobody to ask. Add --yes to approve.");
  const answer = options.yes || (grants && !given ? await chooseScope() : await confirm(question));
  if (!answer) {
    process.exitCode = 1;
    return print("The request still waits.");
  }
  const message = apply(answer === true ? given : answer);
  if (options.json) printSafeJson({ id, outcome: "approved", content: shown, message });
  else print(paint("green", oneLine(message)));
}

async function chooseScope(): Promise<Scope | undefined> {
  const menu = SCOPES.map((scope, index) => `  ${index + 1}  ${SCOPE_LABELS[scope]}\n`).join("");
  const answer = await readAnswer(`${menu}Grant it? y is 1. [1/2/3/y/N] `);
  return SCOPES[/^y(es)?$/i.test(answer) ? 0 : Number(answer) - 1];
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
