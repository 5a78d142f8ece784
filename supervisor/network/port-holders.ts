import { rmSync } from "node:fs";
import { join } from "node:path";
import { z } from "zod";
import type { Site } from "../../registry/site.ts";
import { readStateFile, stateFilesIn, writeStateFile } from "../../registry/state-file.ts";
import { isOwnerRunning, newOwnerName } from "../../workspace/checkpoints/owner.ts";

const holderSchema = z.object({
  v: z.literal(1),
  port: z.number(),
  toolbox: z.string(),
  workspace: z.string(),
  /** Names the process, so that the record of a killed one does not count. */
  server: z.string(),
});

export type PortHolder = z.output<typeof holderSchema>;

/** The ports that this user's servers publish now. */
export function publishedPorts(site: Site): PortHolder[] {
  return stateFilesIn(folderOf(site))
    .flatMap((file) => readStateFile(file, holderSchema) ?? [])
    .filter(({ server }) => isOwnerRunning(server));
}

/** Returns the function that takes the record back. Call it before the port is free, or it may be the next holder's. */
export function recordHolder(site: Site, toolbox: string, port: number): () => void {
  const file = join(folderOf(site), `${port}.json`);
  try {
    writeStateFile(file, { v: 1, port, toolbox, workspace: site.workspace, server: newOwnerName() });
    return () => rmSync(file, { force: true });
  } catch {
    // The port works all the same, and others take it for another program's.
    return () => {};
  }
}

export function describeHolder(site: Site, port: number): string {
  const holder = publishedPorts(site).find((published) => published.port === port);
  if (!holder) return "another program on the machine";
  const whose = holder.workspace === site.workspace ? "this workspace" : `the workspace ${holder.workspace}`;
  return `${holder.toolbox} in ${whose} (toolcrib process ${holder.server.split("-")[1]})`;
}

function folderOf({ stateFolder }: Site): string {
  return join(stateFolder, "ports");
}
