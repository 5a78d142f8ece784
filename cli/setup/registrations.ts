import { mkdirSync } from "node:fs";
import { join } from "node:path";
import { z } from "zod";
import { ToolcribError } from "../../protocol/errors.ts";
import { replaceFile } from "../../registry/edit-grants.ts";
import { peek, readSmallFile } from "../../registry/links.ts";
import type { Site } from "../../registry/site.ts";
import { isInside } from "../../system/paths.ts";

const registration = z.object({
  client: z.string(),
  workspace: z.string(),
  toolboxes: z.array(z.string()),
  read_only: z.boolean(),
  lean: z.boolean(),
});
const stored = z.object({ version: z.literal(1), registrations: z.array(registration) });

/** How `setup` was asked to serve one workspace to one client. */
export type Registration = z.output<typeof registration>;

/** A file that cannot be read is an error, since it may be what makes a server read-only. */
export function readRegistrations(site: Site): Registration[] {
  const file = registrationsFile(site);
  try {
    return peek(file) ? stored.parse(JSON.parse(readSmallFile(file) ?? "")).registrations : [];
  } catch {
    throw new ToolcribError(
      "UNAVAILABLE",
      `${file} is damaged, or is from a later toolcrib. Remove it, and run toolcrib setup again in each workspace.`,
    );
  }
}

/** The registration at or nearest above the site's folder. */
export function findRegistration(site: Site, client: string): Registration | undefined {
  return readRegistrations(site)
    .filter((each) => each.client === client && isInside(site.workspace, each.workspace))
    .sort((a, b) => b.workspace.length - a.workspace.length)[0];
}

export function saveRegistration(site: Site, given: Registration, { remove = false } = {}): void {
  const all = readRegistrations(site);
  const others = all.filter(({ client, workspace }) => client !== given.client || workspace !== given.workspace);
  if (remove && others.length === all.length) return;
  mkdirSync(site.stateFolder, { recursive: true, mode: 0o700 });
  replaceFile(
    registrationsFile(site),
    `${JSON.stringify({ version: 1, registrations: remove ? others : [...others, given] })}\n`,
  );
}

export function registrationsFile({ stateFolder }: Site): string {
  return join(stateFolder, "clients.json");
}
