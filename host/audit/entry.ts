import { join } from "node:path";
import { isFields, type Suggestion } from "../../protocol/wire.ts";
import { entriesOf } from "../../registry/links.ts";
import type { Site } from "../../registry/site.ts";
import type { Remark } from "../../supervisor/run.ts";
import type { Caller } from "../request.ts";

export const AUDIT_VERSION = 1;
export const AUDIT_EVENTS = [
  "call",
  "refusal",
  "job",
  "approval",
  "blocked_host",
  "restart",
  "request",
  "guard",
  "grant",
] as const;

/** One line of the audit trail. */
export interface AuditEntry {
  v: number;
  time: string;
  workspace: string;
  /** `job` marks a call that went on as a job. Its `call` line follows when it ends. */
  event: (typeof AUDIT_EVENTS)[number];
  caller?: Caller;
  toolbox?: string;
  tool?: string;
  arguments?: unknown;
  /** `ok` or an error code. For other events: `running`, `approved`, `declined`, `unanswered`, `restarted`, `pending`, `ended`, `revoked`. */
  outcome: string;
  duration_ms?: number;
  exit_code?: number;
  call_id?: string;
  /** For a command in a script, the `call_id` of the call that runs the script. */
  parent_id?: string;
  /** How a call came that no client made itself. */
  via?: "script" | "mask";
  /** Who answered an approval. */
  by?: "person" | "client";
  /** The rewritten script that a refusal offered, or that ran in the place of a forwarded one. */
  script?: string;
  /** What takes the call back, and how many files it added, changed and removed. */
  checkpoint?: { id: string; added: number; changed: number; removed: number };
  job_id?: string;
  /** For `job`: names the process that runs it, so that a job which died with its server can be told. */
  server?: string;
  request_id?: string;
  request_kind?: string;
  trace_id?: string;
  message?: string;
  suggestions?: Suggestion[];
  denials?: Remark[];
}

export type NewEntry = Omit<AuditEntry, "v" | "time" | "workspace">;

export function auditFile(site: Site): string {
  return join(site.stateFolder, "audit.jsonl");
}

/** Oldest first. */
export function rotatedFiles(site: Site): string[] {
  return entriesOf(site.stateFolder)
    .filter((name) => /^audit-.*\.jsonl$/.test(name))
    .map((name) => join(site.stateFolder, name));
}

/** Nothing for a line that is not a whole entry. */
export function parseEntry(line: string): AuditEntry | undefined {
  try {
    const value: unknown = JSON.parse(line);
    const complete =
      isFields(value) && ["time", "workspace", "event", "outcome"].every((key) => typeof value[key] === "string");
    return complete ? (value as unknown as AuditEntry) : undefined;
  } catch {
    return undefined;
  }
}
