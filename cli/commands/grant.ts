import type { Command } from "commander";
import type { Action } from "../../registry/edit-grants.ts";
import { type Changed, checkGrant, type Extent, isInForce, revokeGrant } from "../../registry/grants/change.ts";
import { type Grant, isListKey, textOf } from "../../registry/grants/grant.ts";
import { listGrants } from "../../registry/grants/list.ts";
import { riskOf } from "../../registry/grants/risks.ts";
import { wordsOf } from "../../registry/grants/words.ts";
import { peek } from "../../registry/links.ts";
import type { Registry } from "../../registry/registry.ts";
import { type Site, workspaceStateFolder } from "../../registry/site.ts";
import { upFrom } from "../../system/paths.ts";
import { shellWord } from "../../text/shell-word.ts";
import { loadManifests } from "../built-ins.ts";
import { type CliCommand, JSON_FLAG, type JsonOption, siteOf, usageError } from "../command.ts";
import { parseEnd, roughDuration } from "../durations.ts";
import { giveGrant } from "../give-grant.ts";
import { addGrantWords, readGrantWords } from "../grant-words.ts";
import { oneLine, paint, print, printJson } from "../terminal.ts";

type Options = JsonOption & { here?: boolean; for?: Date };

export const grant: CliCommand = {
  name: "grant",
  summary: "Give a toolbox a profile, a host, a path, a port or another limit.",
  examples: [
    "grant bash package-registries",
    "grant bash api.example.com --here --for 2h",
    "grant bash --env A --env B",
  ],
  configure: (command) =>
    addGrantWords(command)
      .option("--here", "only in this workspace")
      .option("--for <time>", "only for a time, such as 30m, 2h or 7d", parseEnd)
      .option(...JSON_FLAG)
      .action(() => give(command)),
};

export const revoke: CliCommand = {
  name: "revoke",
  summary: "Take a grant back.",
  examples: ["revoke bash package-registries", "revoke bash api.example.com --here", "revoke bash --publish-port 3000"],
  configure: (command) =>
    addGrantWords(command)
      .option("--here", "only this workspace's own grant")
      .option(...JSON_FLAG)
      .action(() => takeBack(command)),
};

function give(command: Command): void {
  const { json, here, for: until } = command.opts<Options>();
  const site = siteOf(command, { anyWorkspace: true });
  const before = loadManifests(site);
  const grants = readGrantWords(command, "grant", before);
  for (const one of grants) checkGrant(site, before, one, { here, until });
  const notes = here ? servedAbove(site) : [];
  const made = grants.map((one) => ({ ...one, ...giveGrant(site, before, one, { here, until }) }));
  const after = loadManifests(site);
  const scope = here ? "here" : "everywhere";
  const changes = made.map((one) => ({ ...one, scope, until, warning: riskOf(site, after, one) }));
  if (json) return printJson({ changes });
  for (const change of changes) {
    const { value, warning } = change;
    print(oneLine(describe("grant", change, site, { here, until })));
    if (String(value).startsWith("/") && !peek(String(value)))
      print(oneLine(`${value} does not exist yet, and is granted once it does.`));
    if (!isInForce(after, change)) print("In this workspace, its own policy overrides that. Add --here.");
    if (until && lasts(site, after, change)) print("Another grant gives the same with no end: see toolcrib grants.");
    if (warning) print(paint("yellow", oneLine(`Warning: ${warning}`)));
  }
  for (const note of notes) print(oneLine(note));
}

function takeBack(command: Command): void {
  const { json, here } = command.opts<Options>();
  const site = siteOf(command, { anyWorkspace: true });
  const grants = readGrantWords(command, "revoke", loadManifests(site));
  const changes = grants.map((one) => ({ ...one, ...revokeGrant(site, one, { here }) }));
  const after = loadManifests(site);
  const left = changes.filter((change) => isListKey(change.key) && isInForce(after, change));
  if (json && left.length === 0) return printJson({ changes });
  for (const change of json ? [] : changes.filter((one) => one.changed || !left.includes(one)))
    print(oneLine(describe("revoke", change, site, { here })));
  if (left.length > 0) throw usageError(left.map((one) => stillHeld(site, after, one)).join("\n"));
}

function describe(action: Action, change: Grant & Changed, site: Site, { here, until }: Extent): string {
  const { toolbox, key, value, file, changed } = change;
  const stored = file.startsWith(workspaceStateFolder(site)) ? `for ${site.workspace}` : "for every workspace";
  const place = here || file.startsWith(site.stateFolder) ? stored : `in ${file}`;
  const end = until ? `, and ends in ${roughDuration(until.getTime() - Date.now())}` : "";
  const effect = changed ? `It applies from the next call${end}.` : "Nothing changed.";
  if (!isListKey(key)) {
    const state = action === "grant" ? textOf(value) : "not set";
    return `${toolbox}'s ${key.replace(/^limits\./, "")} is ${state} ${place}. ${effect}`;
  }
  if (!changed)
    return `${toolbox} ${action === "grant" ? "already has" : "does not have"} ${value} in ${key}. ${effect}`;
  return `${action === "grant" ? `Added ${value} to` : `Removed ${value} from`} ${toolbox}'s ${key} ${place}. ${effect}`;
}

function sameAs(site: Site, registry: Registry, wanted: Grant): ReturnType<typeof listGrants> {
  return listGrants(site, registry, { all: false }).filter(
    (other) => other.toolbox === wanted.toolbox && wordsOf(other) === wordsOf(wanted),
  );
}

function lasts(site: Site, registry: Registry, wanted: Grant): boolean {
  return sameAs(site, registry, wanted).some(({ until }) => !until);
}

function stillHeld(site: Site, registry: Registry, revoked: Grant): string {
  const [other] = sameAs(site, registry, revoked);
  const still = `${revoked.toolbox} still has ${revoked.value}`;
  if (!other)
    return `${still}, through a profile or its own manifest. See where it comes from with: toolcrib check --json`;
  if (other.scope === "team") return `${still}, from the team's policy. Remove it from ${other.file}.`;
  return `${still}, from a grant for every workspace. Revoke it without --here.`;
}

/** A line from a denial is often pasted into a terminal that is in a subfolder. */
function servedAbove(site: Site): string[] {
  const served = upFrom(site.workspace).find((workspace) =>
    peek(`${workspaceStateFolder({ ...site, workspace })}/homes`),
  );
  if (!served || served === site.workspace) return [];
  return [
    `toolcrib has run in ${served}, but never in this folder. For that one, add --workspace ${shellWord(served)}`,
  ];
}
