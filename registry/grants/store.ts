import { rmSync } from "node:fs";
import { join } from "node:path";
import { z } from "zod";
import { messageOf } from "../../protocol/errors.ts";
import type { Layer } from "../merge-layers.ts";
import { type Site, workspaceStateFolder } from "../site.ts";
import { outsideWorkspace, type Search } from "../sources.ts";
import { readStateFile, stateFile, stateFilesIn, writeStateFile } from "../state-file.ts";
import { type Grant, type GrantKey, identify, manifestOf } from "./grant.ts";

// The grants that no overlay can hold: those for one workspace, and those with an end. No sandbox sees the state folder.

const storedSchema = z.object({
  v: z.literal(1),
  toolbox: z.string(),
  key: z.string().transform((key) => key as GrantKey),
  value: z.unknown(),
  /** Absent: every workspace. */
  workspace: z.string().optional(),
  time: z.iso.datetime(),
  until: z.iso.datetime().optional(),
});

export type StoredGrant = z.output<typeof storedSchema> & { file: string };

export function grantsFolder(site: Site, here: boolean): string {
  return join(here ? workspaceStateFolder(site) : site.stateFolder, "grants");
}

export function grantFile(site: Site, grant: Grant, here: boolean): string {
  return stateFile(grantsFolder(site, here), identify(grant));
}

export function storeGrant(site: Site, { toolbox, key, value }: Grant, here: boolean, until?: Date): void {
  const workspace = here ? site.workspace : undefined;
  const stored = { v: 1, toolbox, key, value, workspace, time: new Date(), until };
  writeStateFile(grantFile(site, { toolbox, key, value }, here), stored);
}

/** Nothing once it has ended. */
export function readGrant(file: string): StoredGrant | undefined {
  const stored = readStateFile(file, storedSchema);
  return stored && endOf(stored) > Date.now() ? { ...stored, file } : undefined;
}

/** Oldest first. */
export function readGrants(files: string[]): StoredGrant[] {
  return files.flatMap((file) => readGrant(file) ?? []).sort((a, b) => a.time.localeCompare(b.time));
}

export function sweepEnded(folder: string): void {
  for (const file of stateFilesIn(folder))
    if (endOf(readStateFile(file, storedSchema) ?? {}) <= Date.now()) rmSync(file, { force: true });
}

/** The stored grants that hold here, each as a layer. One that cannot apply is left out, and never fails the load. */
export function grantLayers(search: Search, profiles: ReadonlyMap<string, unknown>): Layer[] {
  const { site, watch, warnings } = search;
  const stored = [false, ...(site.incidental ? [] : [true])].flatMap((here) => {
    watch.content(grantsFolder(site, here));
    return readGrants(outsideWorkspace(stateFilesIn(grantsFolder(site, here)), search));
  });
  return stored.flatMap((grant): Layer[] => {
    const { file, key, value } = grant;
    watch.until(endOf(grant));
    try {
      if (key === "profiles" && !profiles.has(String(value))) throw new Error(`There is no profile "${value}"`);
      return [{ file, origin: "grant", value: manifestOf(grant, "It is invalid"), locate: () => file }];
    } catch (error) {
      warnings.push(`${file}: this grant does nothing, so remove the file. ${messageOf(error)}`);
      return [];
    }
  });
}

function endOf({ until }: { until?: string }): number {
  return until ? Date.parse(until) : Number.POSITIVE_INFINITY;
}
