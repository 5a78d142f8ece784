import type { AuditEntry } from "../../host/audit/entry.ts";
import { AuditReader, type AuditSource } from "../../host/audit/reader.ts";
import type { Site } from "../../registry/site.ts";

export type Kind = "ok" | "failed" | "refused" | "denied" | "error" | "note";

/** What filters and counts need. The line is parsed again only when it is shown. */
export interface Row
  extends Pick<AuditEntry, "call_id" | "parent_id" | "workspace" | "event" | "toolbox" | "tool" | "duration_ms"> {
  id: number;
  kind: Kind;
  ms: number;
  line: string;
}

/** The audit trail in memory, for as long as its files exist. */
export class AuditIndex {
  private readonly reader: AuditReader;
  private readonly bySource = new Map<AuditSource, Row[]>();
  private nextId = 0;

  constructor(site: Site) {
    this.reader = new AuditReader(site);
  }

  /** Oldest first. */
  rows(): Row[] {
    for (const { entry, line, source } of this.reader.lines()) {
      const { time, workspace, event, toolbox, tool, duration_ms, call_id, parent_id } = entry;
      const about = { workspace, event, toolbox, tool, duration_ms, call_id, parent_id };
      const row = { id: this.nextId++, kind: kindOf(entry), line, ms: Date.parse(time), ...about };
      if (!this.bySource.get(source)?.push(row)) this.bySource.set(source, [row]);
    }
    for (const source of this.bySource.keys()) if (source.gone) this.bySource.delete(source);
    return ([] as Row[]).concat(...this.bySource.values());
  }
}

function kindOf({ event, outcome, denials, exit_code }: AuditEntry): Kind {
  if (event === "refusal") return "refused";
  if (denials?.length || ["DENIED", "APPROVAL_REQUIRED", "declined"].includes(outcome)) return "denied";
  if (event !== "call") return "note";
  return outcome !== "ok" ? "error" : exit_code ? "failed" : "ok";
}
