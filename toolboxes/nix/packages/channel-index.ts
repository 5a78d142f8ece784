import { readFileSync } from "node:fs";
import { ToolcribError } from "../../kit/index.ts";

const MAGIC = "SQLite format 3\0";
const TABLE_LEAF = 13;
const LEAF_HEADER_BYTES = 8;

/**
 * The packages that have a program, by a channel's `programs.sqlite`. Node 20 has no SQLite. The file has one table of
 * short rows (name, system, package) and is written once, so it is enough to read every leaf page.
 */
export function packagesWithProgram(file: string, program: string, system: string): string[] {
  const bytes = readFileSync(file);
  if (bytes.toString("latin1", 0, MAGIC.length) !== MAGIC)
    throw new ToolcribError("FAILED", `${file} is not a channel's index. Ask the user to update the channel.`);
  const pageSize = bytes.readUInt16BE(16) === 1 ? 65536 : bytes.readUInt16BE(16);
  const found: string[] = [];
  for (let start = pageSize; pageSize > 0 && start < bytes.length; start += pageSize) {
    const page = bytes.subarray(start, start + pageSize);
    if (page[0] !== TABLE_LEAF || !page.includes(program)) continue;
    for (let cell = 0; cell < page.readUInt16BE(3); cell++) {
      const [name, itsSystem, attribute] = rowAt(page, page.readUInt16BE(LEAF_HEADER_BYTES + 2 * cell));
      if (name === program && itsSystem === system && attribute) found.push(attribute);
    }
  }
  return found;
}

/** A cell is its size, its row's id, a header with each column's type, and the columns. Text of length n has type 13 + 2n. */
function rowAt(page: Buffer, offset: number): string[] {
  let at = offset;
  const number = (): number => {
    let value = 0;
    for (let byte = 128; byte >= 128; value = value * 128 + (byte % 128)) byte = page.readUInt8(at++);
    return value;
  };
  number();
  number();
  const body = at + number();
  const lengths: number[] = [];
  while (at < body) lengths.push((number() - 13) / 2);
  return lengths.map((length) => {
    at += length;
    return page.toString("utf8", at - length, at);
  });
}
