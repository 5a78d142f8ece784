import type { Stats } from "node:fs";

/** The offsets of an entry's fields, from gitformat-index(5). */
const [CTIME, MTIME, INODE, MODE, SIZE, ID] = [0, 8, 20, 24, 36, 40];
const [EXTENDED, STAGE, NAME_LENGTH] = [0x4000, 0x3000, 0xfff];
const REGULAR_FILE = 0o10;
/** In the place of an offset: a folder, or an entry with no settled content. */
const NO_CONTENT = -1;
/** Node gives a time as a fraction of milliseconds, which rounds. */
const ROUNDING_MS = 0.002;

/** A repository's index. One that cannot be read tracks nothing, and of a split index only the newer part is seen. */
export class IndexFile {
  private readonly folders = new Map<string, Map<string, number>>();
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
    return this.folders.get(folder)?.has(name) === true;
  }

  idOf(folder: string, name: string): string | undefined {
    return this.idAt(this.offsetOf(folder, name));
  }

  /** Git's own test for a clean file, whatever the configuration or an entry's flags would let it skip. */
  vouch(folder: string, name: string, { size, ino, ctimeMs, mtimeMs }: Stats): string | undefined {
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
    for (const [folder, names] of this.folders) {
      const others = other.folders.get(folder);
      for (const [name, at] of names) {
        const otherAt = others?.get(name);
        if (otherAt === undefined || idOf(this, at) !== idOf(other, otherAt)) yield folder ? `${folder}/${name}` : name;
      }
    }
  }

  private offsetOf(folder: string, name: string): number {
    return this.folders.get(folder)?.get(name) ?? NO_CONTENT;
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
    let [path, folder, names] = ["", "", this.namesIn("")];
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
        folder = path.slice(0, Math.max(slash, 0));
        names = this.namesIn(folder);
      }
      const isSettled = !(flags & (STAGE | EXTENDED)) && bytes.readUInt32BE(at + MODE) >>> 12 === REGULAR_FILE;
      names.set(path.slice(slash + 1), isSettled ? at : NO_CONTENT);
      at = version === 4 ? end + 1 : at + ((end - at + 8) & ~7);
    }
  }

  private namesIn(folder: string): Map<string, number> {
    let names = this.folders.get(folder);
    if (names) return names;
    names = new Map();
    this.folders.set(folder, names);
    const slash = folder.lastIndexOf("/");
    if (folder) this.namesIn(folder.slice(0, Math.max(slash, 0))).set(folder.slice(slash + 1), NO_CONTENT);
    return names;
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
