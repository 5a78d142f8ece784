import { rmSync } from "node:fs";
import { join } from "node:path";
import { z } from "zod";
import { isHostAllowed } from "../../sandbox-profiles/hosts.ts";
import { type Site, workspaceStateFolder } from "../site.ts";
import { readStateFile, stateFile, writeStateFile } from "../state-file.ts";
import type { Toolbox } from "../toolbox.ts";
import { type Grant, identify } from "./grant.ts";

const stamp = z.object({ v: z.literal(1), time: z.iso.datetime() });

/** An install makes hundreds of connections. */
const USE_PRECISION_MS = 10_000;
const noted = new Map<string, number>();

/** A manifest has no place for the time at which a grant went into it. */
export function noteWritten(site: Site, grant: Grant, isWritten: boolean): void {
  if (isWritten) writeStateFile(writtenFile(site, grant), { v: 1, time: new Date() });
  else rmSync(writtenFile(site, grant), { force: true });
}

export function timeWritten(site: Site, grant: Grant): string | undefined {
  return readStateFile(writtenFile(site, grant), stamp)?.time;
}

/** For each entry of `allow_hosts` that covers a connection. It never fails the connection. */
export function noteHostUse(site: Site, { name, grants }: Toolbox, host: string, port: number): void {
  for (const value of grants.allow_hosts.filter((pattern) => isHostAllowed([pattern], host, port))) {
    const file = useFile(workspaceStateFolder(site), { toolbox: name, key: "allow_hosts", value });
    if (Date.now() - (noted.get(file) ?? 0) < USE_PRECISION_MS) continue;
    noted.set(file, Date.now());
    try {
      writeStateFile(file, { v: 1, time: new Date() });
    } catch {
      // The audit trail is in the same folder, and reports a full disk.
    }
  }
}

/** The latest in any of these workspaces' state folders. */
export function lastUse(workspaceFolders: string[], grant: Grant): string | undefined {
  const times = workspaceFolders.flatMap((folder) => readStateFile(useFile(folder, grant), stamp)?.time ?? []);
  return times.sort().at(-1);
}

function writtenFile({ stateFolder }: Site, grant: Grant): string {
  return stateFile(join(stateFolder, "grant-times"), identify(grant));
}

function useFile(workspaceFolder: string, grant: Grant): string {
  return stateFile(join(workspaceFolder, "host-uses"), identify(grant));
}
