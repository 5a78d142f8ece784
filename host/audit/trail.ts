import {
  closeSync,
  fchmodSync,
  fstatSync,
  mkdirSync,
  openSync,
  readSync,
  renameSync,
  rmSync,
  statSync,
  writeSync,
} from "node:fs";
import { join } from "node:path";
import { messageOf } from "../../protocol/errors.ts";
import type { Site } from "../../registry/site.ts";
import { redactText } from "../../text/redact-text.ts";
import { AUDIT_VERSION, auditFile, type NewEntry, rotatedFiles } from "./entry.ts";
import { redact } from "./redact.ts";

const MAX_FILE_BYTES = 16 * 1024 * 1024;
const MAX_ROTATED = 4;
const MAX_LINE = 128 * 1024;

/**
 * Appends to the user's one audit file. Each line is a single append, so the lines of several servers never mix.
 */
export class AuditTrail {
  /** Why the last write failed. Calls go on, and their results say so. */
  problem?: string;
  private readonly site: Site;
  private readonly secrets: () => readonly string[];
  private readonly maxBytes: number;
  private open?: { descriptor: number; inode: number; size: number };

  constructor(site: Site, secrets: () => readonly string[], maxBytes: number = MAX_FILE_BYTES) {
    this.site = site;
    this.secrets = secrets;
    this.maxBytes = maxBytes;
  }

  write(entry: NewEntry): void {
    const secrets = this.secrets();
    const clean = (value: unknown): unknown => redact(value, secrets);
    const { caller, tool, message, suggestions, denials } = entry;
    const line = {
      v: AUDIT_VERSION,
      time: new Date().toISOString(),
      workspace: this.site.workspace,
      ...entry,
      caller: clean(caller),
      tool: tool && redactText(tool, secrets).slice(0, 200),
      arguments: clean(entry.arguments),
      message: clean(message),
      script: clean(entry.script),
      suggestions: clean(suggestions),
      denials: clean(denials),
    };
    const text = JSON.stringify(line);
    const shortened = (): object => ({
      ...line,
      suggestions: undefined,
      arguments: { shortened: clean(JSON.stringify(line.arguments)) },
    });
    try {
      this.append(text.length <= MAX_LINE ? text : JSON.stringify(shortened()));
      this.problem = undefined;
    } catch (error) {
      this.close();
      this.problem = `The audit trail cannot be written (${messageOf(error)}). Tell the operator to check ${auditFile(this.site)}.`;
    }
  }

  close(): void {
    if (this.open) closeSync(this.open.descriptor);
    this.open = undefined;
  }

  private append(line: string): void {
    let stats = statSync(auditFile(this.site), { throwIfNoEntry: false });
    if (stats && stats.size >= this.maxBytes) {
      this.rotate();
      stats = undefined;
    }
    if (stats?.ino !== this.open?.inode) this.close();
    this.open ??= this.openFile();
    const { descriptor } = this.open;
    const size = stats?.size ?? fstatSync(descriptor).size;
    // A writer that was killed, or a full disk, may have left half a line.
    const torn = size > 0 && size !== this.open.size && isTorn(descriptor, size);
    const bytes = Buffer.from(`${torn ? "\n" : ""}${line}\n`);
    if (writeSync(descriptor, bytes) < bytes.length) throw new Error("the disk is full");
    this.open.size = size + bytes.length;
  }

  private openFile(): { descriptor: number; inode: number; size: number } {
    mkdirSync(this.site.stateFolder, { recursive: true, mode: 0o700 });
    const descriptor = openSync(auditFile(this.site), "a+", 0o600);
    fchmodSync(descriptor, 0o600);
    return { descriptor, inode: fstatSync(descriptor).ino, size: -1 };
  }

  /** Each rotation has a name of its own, so two servers that rotate at once overwrite nothing. */
  private rotate(): void {
    const name = `audit-${Date.now()}-${process.hrtime.bigint().toString().padStart(20, "0")}.jsonl`;
    try {
      renameSync(auditFile(this.site), join(this.site.stateFolder, name));
    } catch {
      return;
    }
    for (const old of rotatedFiles(this.site).slice(0, -MAX_ROTATED)) rmSync(old, { force: true });
  }
}

function isTorn(descriptor: number, size: number): boolean {
  const last = Buffer.alloc(1);
  readSync(descriptor, last, 0, 1, size - 1);
  if (last[0] === 0x0a) return false;
  // A file grows page by page during another server's write. Setting its mode waits for that write to end.
  fchmodSync(descriptor, 0o600);
  return fstatSync(descriptor).size === size;
}
