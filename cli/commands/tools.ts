import type { Command } from "commander";
import { flatName, formatCall } from "../../protocol/names.ts";
import { describeFields, fullDescription } from "../../protocol/tool-spec.ts";
import type { Fields, ToolSpec } from "../../protocol/wire.ts";
import { didYouMean } from "../../text/did-you-mean.ts";
import { type CliCommand, JSON_FLAG, type JsonOption, siteOf, usageError, withHost } from "../command.ts";
import { harmless, oneLine, paint, print, printJson, table } from "../terminal.ts";

export const tools: CliCommand = {
  name: "tools",
  summary: "List the tools, or show one in full.",
  examples: ["tools", "tools git_log"],
  configure: (command) =>
    command
      .argument("[tool]", "a tool's name")
      .option(...JSON_FLAG)
      .action(run),
};

async function run(name: string | undefined, options: JsonOption, command: Command): Promise<void> {
  const listed = await withHost({ site: siteOf(command) }, (host) => host.tools());
  const all = listed.map((tool) => ({ ...tool, name: flatName(tool.name) }));
  if (name === undefined) {
    return options.json
      ? printJson({ tools: all })
      : print(table(all.map((tool) => [paint("bold", tool.name), oneLine(tool.summary)])));
  }
  const tool = all.find((candidate) => candidate.name === flatName(name));
  if (!tool)
    throw usageError(
      `There is no tool "${name}".${didYouMean(
        flatName(name),
        all.map((known) => known.name),
      )} See them all with: toolcrib tools`,
    );
  if (options.json) printJson(tool);
  else print(describe(tool));
}

function describe(tool: ToolSpec): string {
  const section = (title: string, rows: string[][]): string[] =>
    rows.length > 0 ? [`${paint("bold", title)}\n${table(rows, "  ")}`] : [];
  const fields = (schema: Fields | undefined): string[][] =>
    describeFields(schema).map(({ name, type, required, description }) =>
      [`${name}${required ? "" : "?"}`, type, description].map(oneLine),
    );
  return [
    `${paint("bold", tool.name)} ${paint("dim", oneLine(tool.tags.join(", ")))}\n${harmless(fullDescription(tool))}`,
    ...section("Arguments", fields(tool.input_schema)),
    ...section("Result", fields(tool.output_schema)),
    ...section(
      "Examples",
      tool.examples.map((example) => [example.description, formatCall({ tool: tool.name, ...example })].map(oneLine)),
    ),
  ].join("\n\n");
}
