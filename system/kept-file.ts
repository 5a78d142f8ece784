import { randomBytes } from "node:crypto";
import { closeSync, openSync, readdirSync, rmSync, writeSync } from "node:fs";
import { join } from "node:path";

const MAX_FILE_BYTES = 32 * 1024 * 1024;
const MAX_FILES = 20;

/** A bounded file for output past the cap. When the disk refuses it, the call goes on without it and `path` is unset. */
export class KeptFile {
  path?: string;
  private descriptor?: number;
  private room = MAX_FILE_BYTES;

  constructor(folder: string, extension: string) {
    try {
      for (const old of readdirSync(folder)
        .sort()
        .slice(0, 1 - MAX_FILES))
        rmSync(join(folder, old), { force: true });
      const path = join(folder, `${Date.now()}-${randomBytes(3).toString("hex")}.${extension}`);
      this.descriptor = openSync(path, "wx", 0o600);
      this.path = path;
    } catch {
      this.path = undefined;
    }
  }

  write(bytes: Buffer): void {
    if (this.descriptor === undefined) return;
    try {
      const fits = bytes.length <= this.room;
      this.room -= writeSync(this.descriptor, bytes.subarray(0, this.room));
      if (fits) return;
      writeSync(this.descriptor, `\n[this file ends at ${MAX_FILE_BYTES} bytes; redirect the output to keep more]\n`);
    } catch {
      if (this.path) rmSync(this.path, { force: true });
      this.path = undefined;
    }
    this.close();
  }

  close(): void {
    if (this.descriptor !== undefined) closeSync(this.descriptor);
    this.descriptor = undefined;
  }
}
