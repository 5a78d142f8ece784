import type { Check } from "../../host/doctor.ts";
import { messageOf } from "../../protocol/errors.ts";
import { isListed } from "../../protocol/tool-spec.ts";
import { isFields } from "../../protocol/wire.ts";
import { findProgram } from "../../registry/programs.ts";
import type { Site } from "../../registry/site.ts";
import { shellWord } from "../../text/shell-word.ts";
import { withHost } from "../command.ts";
import { planChanges } from "./changes.ts";
import { CLIENTS } from "./clients.ts";
import { valueAt } from "./format.ts";
import { modeFlags, PORTABLE_COMMAND } from "./launch.ts";
import { planClient, possibleTargets, receiptTest, type Survey, surveyFor } from "./plan.ts";
import { type Registration, readRegistrations } from "./registrations.ts";
import { readSettings } from "./settings-file.ts";
import type { Client, Obstacle, Target } from "./target.ts";

/** For each client that was set up in this workspace, whether that still holds. */
export async function examineSetups(site: Site): Promise<Check[]> {
  const checks: Check[] = [];
  try {
    for (const [name, client] of Object.entries(CLIENTS)) {
      const registration = registrationOf(site, name, client);
      if (!registration) continue;
      const line = setupLine(registration);
      const crowded = !registration.lean && (await tooManyTools(client, site, registration.read_only));
      const obstacles = findObstacles(client, surveyFor(site, registration), line);
      if (crowded) obstacles.push({ message: crowded, fix: line });
      if (obstacles.length === 0) checks.push({ name: "setup", status: "ok", message: `${client.title} is set up` });
      for (const { message, fix } of obstacles)
        checks.push({ name: "setup", status: "warning", message: `${client.title}: ${message}`, fix });
    }
  } catch (error) {
    checks.push({ name: "setup", status: "warning", message: messageOf(error) });
  }
  return checks;
}

/** Why the full listing does not fit this client, if it does not. */
export async function tooManyTools({ maxTools }: Client, site: Site, readOnly: boolean): Promise<string | undefined> {
  if (!maxTools) return undefined;
  const { length } = (await withHost({ site, readOnly }, (host) => host.tools())).filter(isListed);
  return length > maxTools ? `it takes ${maxTools} tools and toolcrib has ${length} here` : undefined;
}

/** What a portable entry needs, and no file can give it. */
export function missingCommand(client: Client, survey: Survey): Obstacle[] {
  const isPortable = entriesOf(client.targets(survey)).some(
    ({ entry }) => [entry.command].flat()[0] === PORTABLE_COMMAND,
  );
  if (!isPortable || findProgram(survey.site, PORTABLE_COMMAND)) return [];
  const message = "its entry is in a tracked file, so it starts toolcrib by name, and toolcrib is not on PATH";
  return [{ message, fix: "Install toolcrib with npm install --global, or link it into a folder on PATH." }];
}

function findObstacles(client: Client, survey: Survey, fix: string): Obstacle[] {
  const filesOf = (changes: ReturnType<typeof planChanges>): string =>
    changes.flatMap(({ file, before, after }) => (before === after ? [] : file)).join(", ");
  const stops = client
    .targets(survey)
    .flatMap((target) =>
      "settings" in target ? { ...target, settings: target.settings.filter((one) => one.stopsShell) } : [],
    )
    .filter(({ settings }) => settings.length > 0);
  const open = filesOf(planChanges(survey.site, stops, false));
  const stale = filesOf(planClient(client, survey, false));
  return [
    ...(open ? [{ message: `its own shell is not turned off in ${open}`, fix }] : []),
    ...(stale && stale !== open ? [{ message: `the set-up is out of date in ${stale}`, fix }] : []),
    ...missingCommand(client, survey),
    ...(client.obstacles?.(survey) ?? []),
  ];
}

/** An earlier release kept no registration, so its entry's arguments stand in. */
function registrationOf(site: Site, name: string, client: Client): Registration | undefined {
  const { workspace } = site;
  const known = readRegistrations(site).find((each) => each.client === name && each.workspace === workspace);
  if (known) return known;
  const plain = { client: name, workspace, toolboxes: [], read_only: false, lean: false };
  const written = possibleTargets(client, surveyFor(site, plain)).filter(receiptTest(site));
  const args = entriesOf(written).flatMap(({ file, path }) => {
    const entry = valueAt(readSettings(file), path);
    return isFields(entry) && Array.isArray(entry.args) ? entry.args.map(String) : [];
  });
  const toolboxes = args.filter((_, index) => args[index - 1] === "--toolboxes");
  const flags = { toolboxes, read_only: args.includes("--read-only"), lean: args.includes("--lean") };
  return written.length > 0 ? { ...plain, ...flags } : undefined;
}

function entriesOf(targets: Target[]): { file: string; path: string[]; entry: Record<string, unknown> }[] {
  return targets.flatMap((target) =>
    "settings" in target ? target.settings.flatMap((one) => ("entry" in one ? { ...one, file: target.file } : [])) : [],
  );
}

function setupLine(registration: Registration): string {
  const { client, toolboxes } = registration;
  const flags = [...toolboxes.flatMap((folder) => ["--toolboxes", folder]), ...modeFlags(registration)];
  return ["toolcrib", "setup", client, ...flags].map(shellWord).join(" ");
}
