import { text as readAll } from "node:stream/consumers";
import type { Command } from "commander";
import { messageOf, ToolcribError } from "../../protocol/errors.ts";
import { type Fields, isFields } from "../../protocol/wire.ts";
import { type CliCommand, JSON_FLAG, type JsonOption, siteOf, usageError, withHost } from "../command.ts";
import { canAsk, confirm, harmless, print, printJson } from "../terminal.ts";

export const call: CliCommand = {
  name: "call",
  summary: "Make one call, through the same pipeline as an agent's.",
  examples: ["call git_status", `call bash_run '{"command":"npm test"}'`],
  configure: (command) =>
    command
      .argument("<tool>", "the tool's name")
      .argument("[json]", "its arguments as a JSON object, or - to read them from stdin", "{}")
      .option(...JSON_FLAG)
      .action(run),
};

async function run(tool: string, json: string, options: JsonOption, command: Command): Promise<void> {
  const given = parseArguments(json === "-" ? await readAll(process.stdin) : json);
  await withHost({ site: siteOf(command) }, async (host) => {
    try {
      const { data, text } = await host.call({
        tool,
        arguments: given,
        caller: { gateway: "cli" },
        signal: new AbortController().signal,
        noJobs: true,
        approve: canAsk() ? (question) => confirm(`${question}\n\nAllow it?`) : undefined,
      });
      if (options.json) printJson(data);
      else print(process.stdout.isTTY ? harmless(text) : text);
      if (typeof data.exit_code === "number" && data.exit_code !== 0) process.exitCode = 1;
    } catch (thrown) {
      const error = ToolcribError.from(thrown);
      if (options.json) printJson({ error });
      else process.stderr.write(`${harmless(String(error))}\n`);
      process.exitCode = /^(There is no tool|Bad arguments for)/.test(error.message) ? 2 : 1;
    }
  });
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
