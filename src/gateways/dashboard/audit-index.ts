import { closeSync, fstatSync, openSync, readSync } from "node:fs";
import { type AuditEntry, auditFile, parseEntry, rotatedFiles } from "../../host/audit/entry.ts";
import { systemCode } from "../../protocol/errors.ts";
import type { Site } from "../../registry/site.ts";

export type Kind = "ok" | "refused" | "denied" | "error" | "note";

/** What filters and counts need. The line is parsed again only when it is shown. */
export interface Row extends Pick<AuditEntry, "time" | "workspace" | "event" | "toolbox" | "tool" | "duration_ms"> {
  id: number;
  kind: Kind;
  line: string;
}

interface ReadFile {
  offset: number;
  rows: Row[];
}

/** The audit files in memory. Each byte is read once: a file is known by its inode, which a rotation keeps. */
export class AuditIndex {
  private readonly site: Site;
  private files = new Map<string, ReadFile>();
  private nextId = 0;

  constructor(site: Site) {
    this.site = site;
  }

  /** Oldest first. */
  rows(): Row[] {
    const present = new Map<string, ReadFile>();
    for (const path of [...rotatedFiles(this.site), auditFile(this.site)]) {
      try {
        present.set(...this.catchUp(path));
      } catch (error) {
        if (systemCode(error) !== "ENOENT") throw error;
      }
    }
    this.files = present;
    return ([] as Row[]).concat(...[...present.values()].map(({ rows }) => rows));
  }

  private catchUp(path: string): [string, ReadFile] {
    const descriptor = openSync(path, "r");
    try {
      const { ino, birthtimeMs, size } = fstatSync(descriptor);
      const key = `${ino} ${birthtimeMs}`;
      const known = this.files.get(key);
      const file = known && known.offset <= size ? known : { offset: 0, rows: [] };
      const buffer = Buffer.alloc(size - file.offset);
      const bytes = buffer.subarray(0, readSync(descriptor, buffer, 0, buffer.length, file.offset));
      // A line that is still being written waits for the next look.
      const whole = bytes.lastIndexOf(0x0a) + 1;
      file.offset += whole;
      for (const line of bytes.toString("utf8", 0, whole).split("\n")) {
        const entry = line ? parseEntry(line) : undefined;
        if (!entry) continue;
        const { time, workspace, event, toolbox, tool, duration_ms } = entry;
        const kind = kindOf(entry);
        file.rows.push({ id: this.nextId++, kind, line, time, workspace, event, toolbox, tool, duration_ms });
      }
      return [key, file];
    } finally {
      closeSync(descriptor);
    }
  }
}

function kindOf({ event, outcome, denials }: AuditEntry): Kind {
  if (event === "refusal") return "refused";
  if (denials?.length || ["DENIED", "APPROVAL_REQUIRED", "declined"].includes(outcome)) return "denied";
  if (event !== "call") return "note";
  return outcome === "ok" ? "ok" : "error";
}
