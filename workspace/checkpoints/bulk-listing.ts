import { spawn } from "node:child_process";
import { once } from "node:events";
import { closeSync, constants, fstatSync, openSync } from "node:fs";
import { tmpdir } from "node:os";
import type { FileStats } from "../../planner/history.ts";
import { fromLatin1, toLatin1 } from "../../text/latin1.ts";
import { readBytes } from "./anchor.ts";

/** A folder's entry. Only a regular file's stats mean anything. */
export interface Listed extends FileStats {
  name: string;
  isFile: boolean;
  /** Its name, mode, size, inode and ctime in find's words, each with a slash after it. */
  row: string;
}

const FIND = "/usr/bin/find";
/** A name holds no slash, so slashes part the fields. */
const ROW = String.raw`\0%d%y/%T@/%f/%m/%s/%i/%C@/`;
const [NEXT_FOLDER, FILE] = ["\u00000", "\u00001f"];
const ZERO = "0".charCodeAt(0);
const EXACT_DIGITS = 15;
const MAX_OUTPUT = 64 * 2 ** 20;
/** Linux's O_TMPFILE, for which Node has no name. With O_EXCL the file can never be given one. */
const NAMELESS_FILE = 0o20000000 | constants.O_DIRECTORY | constants.O_EXCL | constants.O_RDWR;

/** Only GNU's find prints stats, and an argument is UTF-8. */
export function canListInBulk(folder: string): boolean {
  return process.platform === "linux" && toLatin1(fromLatin1(folder)) === folder;
}

/**
 * The listing of each of these folders, or nothing when any could not be listed. find stats a file in a third of the time
 * that Node takes, and on another core. It follows a symlink on the way to a folder, so what it says is only a claim.
 */
export async function listInBulk(root: string, folders: string[]): Promise<string[] | undefined> {
  const args = [...folders.map((folder) => `./${fromLatin1(folder)}`), "-maxdepth", "1", "-printf", ROW];
  let output: number | undefined;
  try {
    // A pipe would hold find up whenever this process is at work, which is all the time.
    output = openSync(tmpdir(), NAMELESS_FILE, 0o600);
    const child = spawn(FIND, args, {
      cwd: fromLatin1(root),
      env: { TZ: "UTC0" },
      stdio: ["ignore", output, "ignore"],
    });
    const [status] = await once(child, "exit");
    const { size } = fstatSync(output);
    if (status !== 0 || size > MAX_OUTPUT) return undefined;
    const listings = readBytes(output, size).toString("latin1").split(NEXT_FOLDER).slice(1);
    return listings.length === folders.length ? listings : undefined;
  } catch {
    return undefined;
  } finally {
    if (output !== undefined) closeSync(output);
  }
}

/** There may be a million, so this makes no string that it can do without. The first row is the folder's own. */
export function entriesIn(listing: string): Listed[] {
  const entries: Listed[] = [];
  for (let start = listing.indexOf("\0"); start >= 0; ) {
    const mtime = listing.indexOf("/", start) + 1;
    const name = listing.indexOf("/", mtime) + 1;
    const mode = listing.indexOf("/", name) + 1;
    const size = listing.indexOf("/", mode) + 1;
    const ino = listing.indexOf("/", size) + 1;
    const ctime = listing.indexOf("/", ino) + 1;
    const end = listing.indexOf("/", ctime) + 1;
    entries.push({
      name: listing.slice(name, mode - 1),
      isFile: listing.startsWith(FILE, start),
      row: listing.slice(name, end),
      size: numberIn(listing, size, ino - 1),
      ino: numberIn(listing, ino, ctime - 1),
      ctimeMs: timeOf(listing, ctime, end - 1),
      mtimeMs: timeOf(listing, mtime, name - 1),
    });
    start = listing.indexOf("\0", end);
  }
  return entries;
}

/** The same sum that Node makes, so that it rounds alike. find prints ten decimal places. */
export function timeOf(text: string, start = 0, end = text.length): number {
  return numberIn(text, start, end - 11) * 1000 + numberIn(text, end - 10, end - 1) / 1e6;
}

function numberIn(text: string, start: number, end: number): number {
  if (end - start > EXACT_DIGITS || text[start] === "-") return Number(text.slice(start, end));
  let value = 0;
  for (let at = start; at < end; at++) value = value * 10 + text.charCodeAt(at) - ZERO;
  return value;
}
