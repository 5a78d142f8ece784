import { readFileSync } from "node:fs";
import { dirname, join, relative } from "node:path";
import { z } from "zod";
import { isInside } from "../../system/paths.ts";
import { peek } from "../links.ts";
import { type Site, workspaceStateFolder } from "../site.ts";
import { stateFile, stateFilesIn, writeStateFile } from "../state-file.ts";
import type { Content } from "./content.ts";

const recordSchema = z.object({
  v: z.literal(1),
  folder: z.string(),
  /** When a person accepted it. Absent after the first load of a `--toolboxes` folder, which nobody was shown. */
  time: z.string().optional(),
  manifests: z.array(z.object({ name: z.string(), text: z.string(), programs: z.record(z.string(), z.string()) })),
});

/** What is trusted of one folder of toolboxes, in one workspace. */
export type TrustRecord = z.output<typeof recordSchema>;

export function recordFile(site: Site, folder: string): string {
  return stateFile(recordsFolder(site), spelled(site, folder));
}

/** It must not pass for an absent one: the guards in it would be lifted. */
export function readRecord(site: Site, folder: string): TrustRecord | "damaged" | undefined {
  return peek(recordFile(site, folder)) && (parseRecord(recordFile(site, folder)) ?? "damaged");
}

export function recordedFolders(site: Site): string[] {
  return stateFilesIn(recordsFolder(site)).flatMap((file) => parseRecord(file)?.folder ?? []);
}

export function writeRecord(site: Site, folder: string, manifests: Content[], time?: string): void {
  writeStateFile(recordFile(site, folder), { v: 1, folder: spelled(site, folder), time, manifests });
}

/** After a person's own command has edited a manifest: its new text is trusted if the one before was. */
export function trustEdit(
  site: Site,
  { file, before, after }: { file: string; before?: string; after: string },
  { first = false } = {},
): void {
  const folder = dirname(dirname(file));
  const record = readRecord(site, folder) ?? (first ? { manifests: [], time: new Date().toISOString() } : undefined);
  if (!record || record === "damaged") return;
  const name = relative(folder, file);
  const trusted = record.manifests.find((content) => content.name === name);
  if (trusted?.text !== before) return;
  const edited = { name, text: after, programs: trusted?.programs ?? {} };
  writeRecord(site, folder, [...record.manifests.filter((other) => other !== trusted), edited], record.time);
}

/** Links in it are not followed, since a checkout could point one elsewhere to get a first load. */
export function spelled({ workspace, workspaceAsGiven }: Site, folder: string): string {
  return isInside(folder, workspaceAsGiven) ? join(workspace, relative(workspaceAsGiven, folder)) : folder;
}

function parseRecord(file: string): TrustRecord | undefined {
  try {
    return recordSchema.parse(JSON.parse(readFileSync(file, "utf8")));
  } catch {
    return undefined;
  }
}

function recordsFolder(site: Site): string {
  return join(workspaceStateFolder(site), "trusted");
}
