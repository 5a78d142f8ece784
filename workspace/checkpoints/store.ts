import { createHash, randomBytes } from "node:crypto";
import {
  appendFileSync,
  mkdirSync,
  readFileSync,
  renameSync,
  rmSync,
  statfsSync,
  truncateSync,
  utimesSync,
  writeFileSync,
} from "node:fs";
import { join } from "node:path";
import { peek, readSmallFile } from "../../registry/links.ts";
import type { UndoLimits } from "../../schemas/undo-settings.ts";

export const STORE_VERSION = 1;
export const DESCRIPTION = "store.json";
const BLOCK = 4096;
const MAX_RESERVE = 256 * 2 ** 20;

export interface Description {
  version: number;
  workspace: string;
  days: number;
}

/**
 * One workspace's folder of contents, checkpoints and journals. Servers share it without a lock: a file appears whole
 * by a rename and never changes, and a journal has one writer.
 */
export class Store {
  readonly folder: string;
  readonly limits: () => UndoLimits;
  private readonly workspace: string;
  /** It has one byte for each block in use, so that any server can add to the count with one append. */
  private readonly ledger: string;

  constructor(folder: string, workspace: string, limits: () => UndoLimits) {
    this.folder = folder;
    this.workspace = workspace;
    this.limits = limits;
    this.ledger = join(folder, "ledger");
  }

  get capacity(): number {
    return this.limits().store_mb * 2 ** 20;
  }

  get used(): number {
    return (peek(this.ledger)?.size ?? 0) * BLOCK;
  }

  /** Throws for a store of another version, which is left as it is. */
  open(): boolean {
    const { version = STORE_VERSION, days } = describeStore(this.folder);
    if (version !== STORE_VERSION) {
      throw new Error(`${this.folder} was written by a newer toolcrib. Upgrade, or remove that folder`);
    }
    try {
      for (const part of ["objects", "checkpoints", "journals"])
        mkdirSync(this.path(part), { recursive: true, mode: 0o700 });
      const description: Description = { version, workspace: this.workspace, days: this.limits().days };
      if (days !== description.days) this.write(this.path(DESCRIPTION), JSON.stringify(description));
      return true;
    } catch {
      // Each later write fails too, and says so for its own files.
      return false;
    }
  }

  path(...names: string[]): string {
    return join(this.folder, ...names);
  }

  /** It leaves a twentieth of the disk free, up to 256 MB. */
  hasRoom(bytes: number): boolean {
    if (this.used + onDiskSize(bytes) > this.capacity) return false;
    try {
      const { bavail, blocks, bsize } = statfsSync(this.folder);
      return bavail * bsize - bytes >= Math.min(MAX_RESERVE, (blocks * bsize) / 20);
    } catch {
      return false;
    }
  }

  /** Whether it has this content. The new time keeps another server from sweeping it before a journal names it. */
  retain(hash: string, size: number): boolean {
    const path = this.path("objects", hash);
    if (peek(path)?.size !== size) return false;
    try {
      utimesSync(path, new Date(), new Date());
      return true;
    } catch {
      return false;
    }
  }

  put(hash: string, content: Buffer): boolean {
    if (this.retain(hash, content.length)) return true;
    return this.hasRoom(content.length) && this.write(this.path("objects", hash), content);
  }

  /** Only content that has this hash. */
  read(hash: string): Buffer | undefined {
    try {
      const content = readFileSync(this.path("objects", hash));
      return hashOf(content) === hash ? content : undefined;
    } catch {
      return undefined;
    }
  }

  /** Whole or not at all. */
  write(path: string, content: Buffer | string): boolean {
    const draft = this.path("objects", `draft-${randomBytes(8).toString("hex")}`);
    try {
      writeFileSync(draft, content, { mode: 0o600, flag: "wx" });
      renameSync(draft, path);
      this.count(onDiskSize(Buffer.byteLength(content)));
      return true;
    } catch {
      if (peek(draft)) rmSync(draft, { force: true });
      return false;
    }
  }

  /** A count that cannot be written is made good by the next sweep. */
  count(bytes: number, { anew = false } = {}): void {
    try {
      appendFileSync(this.ledger, Buffer.alloc(anew ? 0 : bytes / BLOCK), { mode: 0o600 });
      if (anew) truncateSync(this.ledger, bytes / BLOCK);
    } catch {}
  }
}

export function describeStore(folder: string): Partial<Description> {
  try {
    return { ...JSON.parse(readSmallFile(join(folder, DESCRIPTION)) ?? "{}") };
  } catch {
    return {};
  }
}

export function hashOf(content: Buffer): string {
  return createHash("sha256").update(content).digest("hex");
}

export function onDiskSize(bytes: number): number {
  return Math.ceil(bytes / BLOCK) * BLOCK;
}
