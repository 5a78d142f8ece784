import type { AuditEntry } from "../../host/audit/entry.ts";
import { pendingFor, type StoredRequest } from "../../host/requests/store.ts";
import type { Site } from "../../registry/site.ts";
import { publishedPorts } from "../../supervisor/network/port-holders.ts";
import { isOwnerRunning } from "../../workspace/checkpoints/owner.ts";
import type { Row } from "./audit-index.ts";

/** What waits and what runs, in every server of the workspace. */
export interface Now {
  requests: Pick<StoredRequest, "id" | "kind" | "time" | "toolbox" | "summary">[];
  /** How many wait in other workspaces. */
  elsewhere: number;
  /** The line that each one's start left in the trail. */
  jobs: AuditEntry[];
  ports: { port: number; toolbox: string }[];
}

export function describeNow(site: Site, rows: Row[]): Now {
  const { here, elsewhere } = pendingFor(site);
  return {
    requests: here.map(({ id, kind, time, toolbox, summary }) => ({ id, kind, time, toolbox, summary })),
    elsewhere: elsewhere.length,
    jobs: runningJobs(rows, site.workspace),
    ports: publishedPorts(site).flatMap(({ port, toolbox, workspace }) =>
      workspace === site.workspace ? { port, toolbox } : [],
    ),
  };
}

/** A server that was killed wrote no end for its jobs. */
function runningJobs(rows: Row[], workspace: string): AuditEntry[] {
  const open = new Map<string | undefined, Row>();
  for (const row of rows) {
    if (row.event === "job" && row.workspace === workspace) open.set(row.call_id, row);
    else if (open.size > 0) open.delete(row.call_id);
  }
  const started = [...open.values()].map(({ line }): AuditEntry => JSON.parse(line));
  return started.filter(({ server }) => typeof server === "string" && isOwnerRunning(server));
}
