import type { FileStats } from "../../../../planner/history.ts";

/** The offsets of an entry's fields, from gitformat-index(5). */
const [CTIME, MTIME, INODE, MODE, SIZE, ID] = [0, 8, 20, 24, 36, 40];
const [EXTENDED, STAGE, NAME_LENGTH] = [0x4000, 0x3000, 0xfff];
const REGULAR_FILE = 0o10;
/** In the place of an offset: a folder, or an entry with no settled content. */
const NO_CONTENT = -1;
/** Node gives a time as a fraction of milliseconds, which rounds. */
const ROUNDING_MS = 0.002;

/** A folder of this size keeps its table. Any other is kept as text, which is far less for the collector to move. */
const LARGE_FOLDER = 200;

interface Recorded {
  /** Joined by slashes. */
  names: string;
  offsets: number[];
  table?: Map<string, number>;
}

/** A repository's index. One that cannot be read tracks nothing, and of a split index only the newer part is seen. */
export class IndexFile {
  private readonly folders = new Map<string, Recorded>();
  private latest?: Recorded;
  private readonly bytes: Buffer;
  private readonly idLength: number;
  private readonly writtenMs: number;

  constructor(bytes: Buffer, idLength: number, writtenMs: number) {
    this.bytes = bytes;
    this.idLength = idLength;
    this.writtenMs = writtenMs;
    try {
      this.parse();
    } catch {
      this.folders.clear();
    }
  }

  /** `folder` is relative to the repository's top. */
  tracks(folder: string, name: string): boolean {
    return this.tableOf(folder)?.has(name) === true;
  }

  idOf(folder: string, name: string): string | undefined {
    return this.idAt(this.offsetOf(folder, name));
  }

  /** Git's own test for a clean file, whatever the configuration or an entry's flags would let it skip. */
  vouch(folder: string, name: string, { size, ino, ctimeMs, mtimeMs }: FileStats): string | undefined {
    const at = this.offsetOf(folder, name);
    const isClean =
      at >= 0 &&
      // Git records a size of 0 for an entry that it does not trust.
      size > 0 &&
      size === this.bytes.readUInt32BE(at + SIZE) &&
      ino % 2 ** 32 === this.bytes.readUInt32BE(at + INODE) &&
      this.hasTime(at + CTIME, ctimeMs) &&
      this.hasTime(at + MTIME, mtimeMs) &&
      // A file that was written in the same tick as the index may have changed again unseen.
      ctimeMs < this.writtenMs;
    return isClean ? this.idAt(at) : undefined;
  }

  /** The id that was recorded for a file with this time of change. */
  idWhen(folder: string, name: string, ctimeMs: number): string | undefined {
    const at = this.offsetOf(folder, name);
    return at >= 0 && this.hasTime(at + CTIME, ctimeMs) ? this.idAt(at) : undefined;
  }

  /** The paths that it has, and the other lacks or has with other content. */
  *beyond(other: IndexFile): Generator<string> {
    const idOf = ({ bytes }: IndexFile, at: number): number => (at < 0 ? at : bytes.readUIntBE(at + ID, 6));
    for (const folder of this.folders.keys()) {
      const others = other.tableOf(folder);
      for (const [name, at] of this.tableOf(folder) ?? []) {
        const otherAt = others?.get(name);
        if (otherAt === undefined || idOf(this, at) !== idOf(other, otherAt)) yield folder ? `${folder}/${name}` : name;
      }
    }
  }

  private offsetOf(folder: string, name: string): number {
    return this.tableOf(folder)?.get(name) ?? NO_CONTENT;
  }

  private tableOf(folder: string): Map<string, number> | undefined {
    const recorded = this.folders.get(folder);
    if (!recorded || recorded.table) return recorded?.table;
    const names = recorded.names.split("/");
    recorded.table = new Map();
    for (const [index, at] of recorded.offsets.entries()) recorded.table.set(names[index] ?? "", at);
    if (names.length >= LARGE_FOLDER) return recorded.table;
    if (this.latest) this.latest.table = undefined;
    this.latest = recorded;
    return recorded.table;
  }

  private idAt(at: number): string | undefined {
    return at < 0 ? undefined : this.bytes.toString("hex", at + ID, at + ID + this.idLength);
  }

  private hasTime(at: number, ms: number): boolean {
    return Math.abs(this.bytes.readUInt32BE(at) * 1000 + this.bytes.readUInt32BE(at + 4) / 1e6 - ms) < ROUNDING_MS;
  }

  private parse(): void {
    const { bytes } = this;
    const text = bytes.toString("latin1");
    const version = bytes.readUInt32BE(4);
    if (!text.startsWith("DIRC") || version < 2 || version > 4) return;
    let [path, folder] = ["", ""];
    let [names, offsets]: [string[], number[]] = [[], []];
    for (let left = bytes.readUInt32BE(8), at = 12; left > 0; left--) {
      const flags = bytes.readUInt16BE(at + ID + this.idLength);
      let start = at + ID + this.idLength + (flags & EXTENDED ? 4 : 2);
      let shared = "";
      if (version === 4) {
        const [dropped, next] = readOffset(bytes, start);
        [shared, start] = [path.slice(0, path.length - dropped), next];
      }
      const end = text.indexOf("\0", start);
      path = shared + text.slice(start, end);
      if (end < 0 || path.length > NAME_LENGTH) throw new RangeError("The index is damaged.");
      const slash = path.lastIndexOf("/");
      if (Math.max(slash, 0) !== folder.length || !path.startsWith(folder)) {
        this.add(folder, names, offsets);
        [folder, names, offsets] = [path.slice(0, Math.max(slash, 0)), [], []];
      }
      const isSettled = !(flags & (STAGE | EXTENDED)) && bytes.readUInt32BE(at + MODE) >>> 12 === REGULAR_FILE;
      names.push(path.slice(slash + 1));
      offsets.push(isSettled ? at : NO_CONTENT);
      at = version === 4 ? end + 1 : at + ((end - at + 8) & ~7);
    }
    this.add(folder, names, offsets);
  }

  private add(folder: string, names: string[], offsets: number[]): void {
    if (names.length === 0) return;
    const known = this.folders.get(folder);
    if (known) {
      known.names += `/${names.join("/")}`;
      for (const at of offsets) known.offsets.push(at);
      return;
    }
    this.folders.set(folder, { names: names.join("/"), offsets });
    const slash = folder.lastIndexOf("/");
    if (folder) this.add(folder.slice(0, Math.max(slash, 0)), [folder.slice(slash + 1)], [NO_CONTENT]);
  }
}

/** Git's "offset encoding" of a number. Returns it with the position after it. */
export function readOffset(bytes: Buffer, start: number): [value: number, next: number] {
  for (let at = start, value = -1; ; at++) {
    const byte = bytes.readUInt8(at);
    value = (value + 1) * 128 + (byte & 127);
    if (byte < 128) return [value, at + 1];
  }
}
