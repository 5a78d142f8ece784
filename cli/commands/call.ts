import { buffer, text as readAll } from "node:stream/consumers";
import type { Command } from "commander";
import type { Host } from "../../host/host.ts";
import { JOB_TOOLS } from "../../host/jobs/job-tools.ts";
import type { Consent } from "../../host/request.ts";
import { exitStatusOf, messageOf, ToolcribError } from "../../protocol/errors.ts";
import { dottedName } from "../../protocol/names.ts";
import { type Fields, isFields } from "../../protocol/wire.ts";
import { commandHelp } from "../../schemas/command-line.ts";
import { type Flags, parseFlags } from "../../schemas/flags.ts";
import { spellBytes } from "../../text/bytes.ts";
import { type CliCommand, JSON_FLAG, type JsonOption, siteOf, usageError, withHost } from "../command.ts";
import { progressBar } from "../progress-bar.ts";
import { canAsk, confirm, harmless, print, printJson } from "../terminal.ts";

export const call: CliCommand = {
  name: "call",
  summary: "Make one call, through the same pipeline as an agent's.",
  examples: [
    "call git_status",
    "call git_commit --message 'Fix the parser'",
    "call git_add -- src",
    `call bash_run '{"command":"npm test"}'`,
  ],
  configure: (command) =>
    command
      .argument("<tool>", "the tool's name")
      .argument(
        "[arguments...]",
        "its flags, which `call TOOL --help` lists; or one JSON object, or - to read that from stdin",
      )
      .option(...JSON_FLAG)
      .action(run),
};

async function run(tool: string, words: string[], options: JsonOption, command: Command): Promise<void> {
  const [first = "--", ...others] = words.filter((word) => word !== "--json");
  const isJson = !/^-./.test(first) && others.length === 0;
  const given = isJson ? parseArguments(first === "-" ? await readAll(process.stdin) : first) : undefined;
  const dashes = words.indexOf("--");
  let json = options.json || words.slice(0, dashes < 0 ? undefined : dashes).includes("--json");
  await withHost({ site: siteOf(command) }, async (host) => {
    const bar = progressBar();
    try {
      const flags: Flags | undefined = given ? { arguments: given, json } : await readFlags(host, tool, words);
      if (!flags) return;
      json = options.json || flags.json === true;
      const { data, text } = await host
        .call({
          tool,
          arguments: flags.arguments,
          fromFlags: !given,
          caller: { gateway: "cli" },
          signal: new AbortController().signal,
          noJobs: true,
          approve: canAsk() ? askAtTerminal : undefined,
          onProgress: bar.update,
        })
        .finally(bar.stop);
      if (json) printJson(data);
      else if (!flags.quiet) print(process.stdout.isTTY ? harmless(text) : text);
      if (typeof data.exit_code === "number" && data.exit_code !== 0) process.exitCode = 1;
    } catch (thrown) {
      const error = ToolcribError.from(thrown);
      if (json) printJson({ error });
      else process.stderr.write(`${harmless(String(error))}\n`);
      process.exitCode = exitStatusOf(error);
    }
  });
}

/** Nothing when the words only ask for help. */
async function readFlags(host: Host, tool: string, words: string[]): Promise<Flags | undefined> {
  const entry = JOB_TOOLS.find(({ name }) => name === dottedName(tool)) ?? (await host.catalog.find(tool)).entry;
  const flags = parseFlags(words, entry);
  if (flags.help) return void print(harmless(commandHelp(entry)));
  if (flags.fromStdin) flags.arguments[flags.fromStdin] = spellBytes(await buffer(process.stdin));
  return flags;
}

async function askAtTerminal(question: string): Promise<Consent> {
  return { outcome: (await confirm(`${question}\n\nAllow it?`)) ? "approved" : "declined", by: "person" };
}

function parseArguments(json: string): Fields {
  const example = `Quote one object for the shell, as in '{"command":"ls"}'.`;
  let value: unknown;
  try {
    value = JSON.parse(json);
  } catch (error) {
    throw usageError(`The arguments are not JSON (${messageOf(error)}). ${example}`);
  }
  if (!isFields(value)) throw usageError(`The arguments must be a JSON object. ${example}`);
  return value;
}
