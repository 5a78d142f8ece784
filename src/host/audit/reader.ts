import { closeSync, fstatSync, openSync, readSync } from "node:fs";
import { systemCode } from "../../protocol/errors.ts";
import type { Site } from "../../registry/site.ts";
import { type AuditEntry, auditFile, parseEntry, rotatedFiles } from "./entry.ts";

interface OpenFile {
  descriptor: number;
  offset: number;
}

const CHUNK_BYTES = 1024 * 1024;

/** Reads the trail while servers write and rotate it. */
export class AuditReader {
  /** Lines that were not entries, such as the half that a killed writer left. */
  damaged = 0;
  private readonly site: Site;
  /** By inode, which a rotation keeps and which cannot be reused while the file is open. */
  private readonly files = new Map<number, OpenFile>();

  constructor(site: Site) {
    this.site = site;
  }

  /** The entries written since the last time, oldest first. */
  *read(): Generator<AuditEntry> {
    for (const path of [...rotatedFiles(this.site), auditFile(this.site)]) this.open(path);
    for (const [inode, file] of this.files) {
      for (const line of newLines(file)) {
        const entry = parseEntry(line);
        if (entry) yield entry;
        else this.damaged++;
      }
      if (fstatSync(file.descriptor).nlink > 0) continue;
      closeSync(file.descriptor);
      this.files.delete(inode);
    }
  }

  close(): void {
    for (const { descriptor } of this.files.values()) closeSync(descriptor);
    this.files.clear();
  }

  private open(path: string): void {
    try {
      const descriptor = openSync(path, "r");
      const { ino } = fstatSync(descriptor);
      if (this.files.has(ino)) closeSync(descriptor);
      else this.files.set(ino, { descriptor, offset: 0 });
    } catch (error) {
      if (systemCode(error) !== "ENOENT") throw error;
    }
  }
}

/** A last line without its newline is left for the next time. */
function* newLines(file: OpenFile): Generator<string> {
  while (fstatSync(file.descriptor).size > file.offset) {
    const buffer = Buffer.allocUnsafe(CHUNK_BYTES);
    const chunk = buffer.subarray(0, readSync(file.descriptor, buffer, 0, CHUNK_BYTES, file.offset));
    const length = chunk.lastIndexOf(0x0a) + 1 || (chunk.length === CHUNK_BYTES ? CHUNK_BYTES : 0);
    if (length === 0) return;
    file.offset += length;
    yield* chunk.toString("utf8", 0, length).split("\n").filter(Boolean);
  }
}
