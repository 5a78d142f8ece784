import type { Command } from "commander";
import { followLinks } from "../../registry/links.ts";
import { diffLines } from "../../text/diff-lines.ts";
import { type CliCommand, JSON_FLAG, type JsonOption, siteOf, usageError } from "../command.ts";
import type { Change } from "../setup/changes.ts";
import { CLIENT_NAMES, clientName } from "../setup/client-names.ts";
import type { SetupOptions } from "../setup/proposal.ts";
import { canAsk, confirm, harmless, oneLine, paint, print, printJson } from "../terminal.ts";
import { offerInit } from "./init.ts";

type Options = JsonOption & SetupOptions & { print?: boolean; yes?: boolean };

export const setup: CliCommand = {
  name: "setup",
  summary: "Register toolcrib with a coding agent, and turn off the agent's own shell.",
  examples: ["setup claude", "setup codex --print", "setup claude --undo --yes"],
  configure: (command) =>
    command
      .argument("<client>", CLIENT_NAMES.join(", "))
      .option("--print", "show the change and write nothing")
      .option("-y, --yes", "write without asking")
      .option("--undo", "take back what setup added")
      .option("--read-only", "register a server that cannot write the workspace")
      .option("--lean", "register a server that lists only bash's and the job tools")
      .option("--forward", "have bash run a refused script's rewrite at once, in every workspace")
      .option(...JSON_FLAG)
      .action(run),
};

async function run(name: string, options: Options, command: Command): Promise<void> {
  const { proposeSetup } = await import("../setup/proposal.ts");
  const site = siteOf(command);
  const { undo = false } = options;
  const { title, launch, changes, notes, apply } = await proposeSetup(site, clientName(name), options);
  if (!options.json) for (const change of changes) print(`${formatChange(change)}\n`);

  const agreed = !options.print && (options.yes || changes.length === 0 || (await ask(options)));
  if (agreed) apply();
  else if (!options.print) process.exitCode = 1;
  if (options.json) {
    const files = changes.map(({ file, before, after }) => ({ file, diff: diffLines(before, after) }));
    printJson({ client: name, server: launch, written: agreed && changes.length > 0, changes: files, notes });
    return;
  }
  if (changes.length === 0) print(`${title} is ${undo ? "not" : "already"} set up here. Nothing changed.`);
  else if (!agreed) print("Nothing was written.");
  else print(paint("green", undo ? `toolcrib is removed from ${title}.` : `${title} is set up.`));
  if (agreed || options.print) for (const note of notes) print(`  ${harmless(note)}`);
  if (!agreed || undo) return;
  if (options.yes || !canAsk()) print("  Give the project what it needs with: toolcrib init");
  else await offerInit(site);
}

function ask({ json }: Options): Promise<boolean> {
  if (canAsk() && !json) return confirm("Make these changes?");
  throw usageError("Nothing was written, because there is nobody to ask. Add --yes to write, or --print to only look.");
}

function formatChange({ file, before, after }: Change): string {
  const { real } = followLinks(file);
  const verb = before === undefined ? "Create" : after === undefined ? "Delete" : "Edit";
  const lines = diffLines(before, after).map((line) =>
    paint(line.startsWith("+") ? "green" : line.startsWith("-") ? "red" : "dim", harmless(line)),
  );
  return [paint("bold", oneLine(`${verb} ${file}${real === file ? "" : ` (a link to ${real})`}`)), ...lines].join("\n");
}
