import type { Command } from "commander";
import { reportPolicies } from "../../planner/report.ts";
import { loadManifests, OUTSIDES } from "../built-ins.ts";
import { type CliCommand, JSON_FLAG, type JsonOption, siteOf } from "../command.ts";
import { formatPolicy } from "../policy-table.ts";
import { harmless, paint, print, printJson, table } from "../terminal.ts";

export const check: CliCommand = {
  name: "check",
  summary: "Validate the manifests, and print the owners and each resolved policy.",
  examples: ["check --toolboxes ./toolboxes"],
  configure: (command) => command.option(...JSON_FLAG).action(run),
};

async function run(options: JsonOption, command: Command): Promise<void> {
  const site = siteOf(command);
  const registry = loadManifests(site);
  const toolboxes = await reportPolicies({ site, registry, outsides: OUTSIDES });
  const { owners, warnings } = registry;
  const disabled = registry.disabled.map(({ name }) => name);
  if (options.json) return printJson({ workspace: site.workspace, owners, toolboxes, disabled, warnings });
  const owning = toolboxes.filter(({ canonical_for }) => canonical_for.length > 0);
  const sections = [
    `${paint("bold", "Owners")}\n${table(
      owning.map(({ name, canonical_for }) => [name, canonical_for.join(", ")]),
      "  ",
    )}`,
    ...toolboxes.map((policy) => formatPolicy(policy)),
    ...(disabled.length > 0 ? [`Turned off: ${disabled.join(", ")}`] : []),
    ...warnings.map((warning) => `${paint("yellow", "warning")} ${harmless(warning)}`),
    `${paint("green", "The manifests are valid.")} Every sandbox also reads the system, and has a private HOME and /tmp.`,
  ];
  print(sections.join("\n\n"));
}
