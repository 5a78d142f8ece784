import { closeSync, fstatSync, openSync, readSync } from "node:fs";
import { systemCode } from "../../protocol/errors.ts";
import type { Site } from "../../registry/site.ts";
import { type AuditEntry, auditFile, parseEntry, rotatedFiles } from "./entry.ts";

/** One file of the trail. */
export interface AuditSource {
  /** It was deleted or emptied. */
  gone?: boolean;
}

interface OpenFile extends AuditSource {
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
    for (const { entry } of this.lines()) yield entry;
  }

  /** The same, each with its text and its file. */
  *lines(): Generator<{ entry: AuditEntry; line: string; source: AuditSource }> {
    // A file that was emptied starts again as a new one.
    for (const [inode, file] of this.files) if (fstatSync(file.descriptor).size < file.offset) this.drop(inode, file);
    for (const path of [...rotatedFiles(this.site), auditFile(this.site)]) this.open(path);
    for (const [inode, file] of this.files) {
      for (const line of newLines(file)) {
        const entry = parseEntry(line);
        if (entry) yield { entry, line, source: file };
        else this.damaged++;
      }
      if (fstatSync(file.descriptor).nlink === 0) this.drop(inode, file);
    }
  }

  close(): void {
    for (const [inode, file] of this.files) this.drop(inode, file);
  }

  private drop(inode: number, file: OpenFile): void {
    closeSync(file.descriptor);
    file.gone = true;
    this.files.delete(inode);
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
