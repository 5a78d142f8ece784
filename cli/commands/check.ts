import type { Command } from "commander";
import { needsToRun, voidApprovals } from "../../host/void-rules/approval-keys.ts";
import { findVoidRules } from "../../host/void-rules/void-rules.ts";
import { reportPolicies } from "../../planner/report.ts";
import { messageOf } from "../../protocol/errors.ts";
import type { Registry } from "../../registry/registry.ts";
import type { Site } from "../../registry/site.ts";
import { createLog } from "../../system/log.ts";
import { loadManifests, OUTSIDES } from "../built-ins.ts";
import { type CliCommand, JSON_FLAG, type JsonOption, siteOf, withHost } from "../command.ts";
import { formatPolicy } from "../policy-table.ts";
import { harmless, paint, print, printJson, table } from "../terminal.ts";

export const check: CliCommand = {
  name: "check",
  summary: "Validate the manifests, find rules that do nothing, and print each resolved policy.",
  examples: ["check --strict", "check --toolboxes ./toolboxes"],
  configure: (command) =>
    command
      .option("--strict", "exit with status 1 if there is any warning")
      .option(...JSON_FLAG)
      .action(run),
};

async function run(options: JsonOption & { strict?: boolean }, command: Command): Promise<void> {
  const site = siteOf(command);
  const registry = loadManifests(site);
  const toolboxes = await reportPolicies({ site, registry, outsides: OUTSIDES });
  const { owners } = registry;
  const warnings = [...findVoidRules(site, registry), ...(await askToolboxes(site, registry))];
  const count = warnings.length + toolboxes.flatMap((policy) => policy.warnings).length;
  if (options.strict && count > 0) process.exitCode = 1;
  const disabled = [...registry.disabled, ...registry.toolboxes.values()].flatMap(({ name, enabled, proposed }) =>
    enabled && proposed?.enabled !== false ? [] : name,
  );
  if (options.json) return printJson({ workspace: site.workspace, owners, toolboxes, disabled, warnings });
  const owning = toolboxes.filter(({ canonical_for }) => canonical_for.length > 0);
  const verdict =
    count === 0
      ? paint("green", "The manifests are valid.")
      : paint("yellow", `The manifests are valid, with ${count} ${count === 1 ? "warning" : "warnings"}.`);
  const sections = [
    `${paint("bold", "Owners")}\n${table(
      owning.map(({ name, canonical_for }) => [name, canonical_for.join(", ")]),
      "  ",
    )}`,
    ...toolboxes.map((policy) => formatPolicy(policy)),
    ...(disabled.length > 0 ? [`Turned off: ${disabled.join(", ")}`] : []),
    ...warnings.map((warning) => `${paint("yellow", "warning")} ${harmless(warning)}`),
    `${verdict} Every sandbox also reads the system, and has a private HOME and /tmp.`,
  ];
  print(sections.join("\n\n"));
}

/** A toolbox is started only if it has approval keys and no other way to name its tools. */
async function askToolboxes(site: Site, registry: Registry): Promise<string[]> {
  const silent = [...registry.toolboxes.values()].filter(needsToRun);
  if (silent.length === 0) return [];
  return withHost({ site, log: createLog("silent") }, async ({ catalog }) => {
    const found = silent.map((toolbox) =>
      catalog.entries(toolbox).then(
        (tools) => voidApprovals(toolbox, registry, tools),
        (error) => `The approval keys of ${toolbox.name} could not be checked. ${messageOf(error)}`,
      ),
    );
    return (await Promise.all(found)).flat();
  });
}
