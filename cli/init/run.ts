import { checkGrant } from "../../registry/grants/change.ts";
import { textOf } from "../../registry/grants/grant.ts";
import type { Site } from "../../registry/site.ts";
import { loadManifests } from "../built-ins.ts";
import { type JsonOption, usageError } from "../command.ts";
import { giveGrant, tellProbe } from "../give-grant.ts";
import { canAsk, confirm, oneLine, paint, print, printJson, table } from "../terminal.ts";
import { type Line, proposePolicy } from "./proposals.ts";
import { planTeamFiles, writeTeamFile } from "./team-files.ts";

export type InitOptions = JsonOption & { print?: boolean; yes?: boolean; team?: boolean };

const MARKS: Record<Line["state"], string> = { new: "+", present: "=", kept: "!" };

/** Shows, asks and writes. Returns false if the person said no. */
export async function initProject(site: Site, options: InitOptions): Promise<boolean> {
  const registry = loadManifests(site);
  const lines = await proposePolicy(site, registry, options);
  const added = lines.filter(({ state }) => state === "new");
  const files = planTeamFiles(
    site,
    added.filter(({ scope }) => scope === "team"),
  );
  for (const line of added) checkGrant(site, registry, line, { here: true });
  if (!options.json && lines.length > 0)
    print(
      format(
        site,
        lines,
        files.map(({ file }) => file),
      ),
    );

  const agreed = added.length > 0 && !options.print && (options.yes || (await ask(options)));
  if (agreed) {
    for (const line of added) {
      if (line.scope === "here") giveGrant(site, registry, line, { here: true });
      else tellProbe(site, registry, line);
    }
    for (const file of files) writeTeamFile(site, file);
  }
  const { untrusted } = agreed ? loadManifests(site) : registry;
  if (options.json)
    printJson({
      workspace: site.workspace,
      proposals: lines,
      files: files.map(({ file }) => file),
      written: agreed,
      untrusted,
    });
  else {
    if (added.length === 0)
      print(`This project needs ${lines.length > 0 ? "nothing more" : "no grant"}, as far as its files tell.`);
    else if (!agreed) print("Nothing was written.");
    else if (files.length > 0)
      print(
        paint(
          "green",
          `Written${untrusted.length > 0 ? "" : ", and trusted here"}. Commit .toolcrib. Each teammate then runs: toolcrib trust`,
        ),
      );
    else
      print(
        paint(
          "green",
          "Granted for this workspace only. See it with toolcrib grants, and take a line back with toolcrib revoke.",
        ),
      );
    for (const warning of untrusted) print(paint("yellow", oneLine(warning)));
  }
  return agreed || added.length === 0 || options.print === true;
}

function ask({ json }: InitOptions): Promise<boolean> {
  if (canAsk() && !json) return confirm("Apply the lines with a + ?");
  throw usageError("Nothing was written, because there is nobody to ask. Add --yes to write, or --print to only look.");
}

function format(site: Site, lines: Line[], files: string[]): string {
  const rows = lines.map(({ toolbox, key, value, reason, state, scope }) => {
    const what = key === "profiles" ? textOf(value) : `${key.replace(/^spec\./, "")}: ${textOf(value)}`;
    const notes = {
      new: files.length > 0 && scope === "here" ? " Only for you." : "",
      present: " It has this already.",
      kept: " It is set otherwise, and stays so.",
    };
    return [MARKS[state], toolbox, what, reason + notes[state]].map((cell) =>
      paint(state === "new" ? "green" : "dim", oneLine(cell)),
    );
  });
  const targets = files.map((file) => oneLine(`It goes into ${file}`));
  return [paint("bold", oneLine(`A policy for ${site.workspace}`)), table(rows, "  "), ...targets, ""].join("\n");
}
