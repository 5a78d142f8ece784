import { matchesTool } from "../approvals.ts";
import type { AuditEntry } from "./entry.ts";

export interface AuditFilter {
  workspace?: string;
  /** A name or glob, as under `approval`. */
  tool?: string;
  toolbox?: string;
  event?: string;
  outcome?: string;
  /** Milliseconds since the epoch. */
  since?: number;
}

export function matchesFilter(entry: AuditEntry, filter: AuditFilter): boolean {
  const { tool, outcome, since } = filter;
  return (
    (["workspace", "toolbox", "event"] as const).every((key) => !filter[key] || filter[key] === entry[key]) &&
    (!tool || (entry.tool !== undefined && matchesTool(tool, "", entry.tool))) &&
    (!outcome || outcome.toLowerCase() === entry.outcome.toLowerCase()) &&
    (since === undefined || Date.parse(entry.time) >= since)
  );
}
