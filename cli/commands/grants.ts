import type { Command } from "commander";
import { type ListedGrant, listGrants } from "../../registry/grants/list.ts";
import { wordsOf } from "../../registry/grants/words.ts";
import type { Site } from "../../registry/site.ts";
import { loadManifests } from "../built-ins.ts";
import { type CliCommand, JSON_FLAG, type JsonOption, siteOf } from "../command.ts";
import { roughDuration } from "../durations.ts";
import { oneLine, paint, print, printJson, table } from "../terminal.ts";

export const grants: CliCommand = {
  name: "grants",
  summary: "List each grant with its scope, age, end and last use.",
  examples: ["grants", "grants --all --json"],
  configure: (command) =>
    command
      .option("--all", "also show those of other workspaces")
      .option(...JSON_FLAG)
      .action(run),
};

const HEADINGS = ["toolbox", "grant", "scope", "age", "ends", "last used"];

function run(options: JsonOption & { all?: boolean }, command: Command): void {
  const site = siteOf(command, { anyWorkspace: true });
  const registry = loadManifests(site);
  const all = listGrants(site, registry, { all: true });
  const shown = all.filter(
    ({ workspace = site.workspace }) => options.all || site.incidental || workspace === site.workspace,
  );
  if (options.json) return printJson(shown);
  const rows = [HEADINGS.map((heading) => paint("dim", heading)), ...shown.map((grant) => rowOf(grant, site))];
  print(shown.length > 0 ? table(rows) : "Nothing is granted here. To see what this project needs: toolcrib init");
  for (const warning of new Set(shown.flatMap((grant) => grant.warning ?? [])))
    print(paint("yellow", oneLine(`Warning: ${warning}`)));
  if (all.length > shown.length) print(`Other workspaces have ${all.length - shown.length}: toolcrib grants --all`);
}

function rowOf(grant: ListedGrant, site: Site): string[] {
  const { toolbox, key, scope, workspace = site.workspace, time, until, last_used } = grant;
  const since = (then: string): string => roughDuration(Date.now() - Date.parse(then));
  const used = last_used ? `${since(last_used)} ago` : "never";
  return [
    toolbox,
    wordsOf(grant),
    workspace !== site.workspace ? workspace : scope === "flag" ? "--toolboxes" : scope,
    time ? since(time) : "unknown",
    until ? `in ${roughDuration(Date.parse(until) - Date.now())}` : "never",
    key === "allow_hosts" ? used : "",
  ].map(oneLine);
}
