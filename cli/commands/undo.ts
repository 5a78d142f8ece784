import { resolve } from "node:path";
import type { Command } from "commander";
import type { Host } from "../../host/host.ts";
import { headingsOf } from "../../host/undo/answer.ts";
import { undoByPerson } from "../../host/undo/by-person.ts";
import { chooseCheckpoint } from "../../host/undo/choose.ts";
import { preview } from "../../host/undo/take-back.ts";
import { describeCall, describeCounts } from "../../host/undo/wording.ts";
import { isInside } from "../../system/paths.ts";
import type { Checkpoint } from "../../workspace/checkpoints/checkpoint.ts";
import { type CliCommand, JSON_FLAG, type JsonOption, siteOf, usageError, withHost } from "../command.ts";
import { canAsk, confirm, oneLine, print, printJson, table } from "../terminal.ts";
import { showSkipped, showSteps } from "../undo-preview.ts";

interface Options extends JsonOption {
  list?: boolean;
  path?: string[];
  print?: boolean;
  yes?: boolean;
  force?: boolean;
}

export const undo: CliCommand = {
  name: "undo",
  summary: "Take back what a call changed in the workspace.",
  examples: ["undo", "undo --list", "undo --path src/app.ts --print"],
  configure: (command) =>
    command
      .argument("[id]", "a checkpoint from --list (default: the latest)")
      .option("--list", "list the checkpoints, newest first")
      .option("--path <path>", "only this file or folder (repeatable)", (path, all: string[] = []) => [...all, path])
      .option("--print", "show the change and make none")
      .option("--yes", "do not ask")
      .option("--force", "also take back files that have changed since")
      .option(JSON_FLAG[0], "print the list as JSON")
      .action(run),
};

async function run(id: string | undefined, options: Options, command: Command): Promise<void> {
  if (options.json && !options.list) throw usageError("--json is for the list. Add --list.");
  const site = siteOf(command);
  const from = isInside(process.cwd(), site.workspace) ? process.cwd() : site.workspace;
  const paths = options.path?.map((path) => resolve(from, path));
  await withHost({ site }, async (host) => {
    const recorder = await host.undo.ready();
    if (options.list && !id && !paths) return list(host, options);
    const chosen = chooseCheckpoint(host.undo, { id, paths });
    if (options.json)
      return printJson({ checkpoints: headingsOf(host.undo).filter((heading) => heading.id === chosen.id) });
    const planned = await preview(recorder, chosen, options.force === true);
    print(oneLine(`${chosen.id}  ${chosen.time}  ${describeCall(chosen)}`));
    print("It holds all that changed while that call ran, your own edits too. Taking it back does this:\n");
    for (const line of [
      ...showSteps(planned.steps, recorder.ground),
      ...showSkipped(planned.skipped, host.undo.store.limits()),
    ])
      print(line);
    if (planned.steps.length === 0)
      print(
        planned.skipped.length > 0 ? "\nNothing can be taken back." : "Nothing: its files are as they were before it.",
      );
    if (options.print || options.list) return;
    if (planned.steps.length === 0) process.exitCode = planned.skipped.length > 0 ? 1 : 0;
    else if (!options.yes && !canAsk())
      throw usageError("Nothing was changed, since there is no terminal to ask on. Add --yes.");
    else if (options.yes || (await confirm("\nTake it back?"))) await apply(host, chosen, options);
    else print("Nothing was changed.");
  });
}

function list({ undo }: Host, { json }: Options): void {
  const checkpoints = headingsOf(undo);
  const rows = checkpoints.map((heading) => [
    heading.id,
    heading.time,
    describeCounts(heading),
    oneLine(describeCall(heading)),
  ]);
  if (json) printJson({ checkpoints });
  else print(table(rows) || "No checkpoints.");
}

async function apply(host: Host, chosen: Checkpoint, { path, force }: Options): Promise<void> {
  const { undo } = host;
  const wanted = { caller: { gateway: "cli" }, paths: path, force } as const;
  const { value, checkpoint, gap, failure } = await undoByPerson(host, chosen, wanted);
  print(`\nTook back ${value.steps.length} of ${value.steps.length + value.skipped.length} paths.`);
  for (const line of [...showSkipped(value.skipped, undo.store.limits()), gap, failure]) if (line) print(line);
  if (checkpoint) print(`To take back this undo: toolcrib undo ${checkpoint.id}`);
  if (value.skipped.length > 0) process.exitCode = 1;
}
