import { readFileSync } from "node:fs";
import { inflateRawSync } from "node:zlib";

/** Offsets in a ZIP file's two headers for an entry. The name follows each. */
const CENTRAL = { method: 10, compressedSize: 20, localHeader: 42, name: 46 };
const LOCAL = { nameLength: 26, extraLength: 28, name: 30 };

/** The text of one entry, or nothing when the archive lacks it or is broken. */
export function readJarEntry(file: string, name: string): string | undefined {
  try {
    const bytes = readFileSync(file);
    const central = bytes.lastIndexOf(name) - CENTRAL.name;
    const local = bytes.readUInt32LE(central + CENTRAL.localHeader);
    const start =
      local + LOCAL.name + bytes.readUInt16LE(local + LOCAL.nameLength) + bytes.readUInt16LE(local + LOCAL.extraLength);
    const stored = bytes.subarray(start, start + bytes.readUInt32LE(central + CENTRAL.compressedSize));
    return String(bytes.readUInt16LE(central + CENTRAL.method) === 0 ? stored : inflateRawSync(stored));
  } catch {
    return undefined;
  }
}
