import { execFile } from "node:child_process";
import { promisify } from "node:util";
import type { FileStats } from "../../planner/history.ts";
import { fromLatin1, toLatin1 } from "../../text/latin1.ts";

/** A folder's entry, in find's words. A name holds no slash, so slashes part the fields. */
export type Listed = [
  depthAndType: string,
  mode: string,
  size: string,
  ino: string,
  ctime: string,
  mtime: string,
  name: string,
];

const FIND = "/usr/bin/find";
const ROW = String.raw`\0%d%y/%m/%s/%i/%C@/%T@/%f`;
const [NEXT_FOLDER, FILE] = ["\u00000", "1f"];
const MAX_OUTPUT = 64 * 2 ** 20;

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
  const options = { cwd: fromLatin1(root), env: { TZ: "UTC0" }, encoding: "latin1", maxBuffer: MAX_OUTPUT } as const;
  try {
    const { stdout } = await promisify(execFile)(FIND, args, options);
    const listings = stdout.split(NEXT_FOLDER).slice(1);
    return listings.length === folders.length ? listings : undefined;
  } catch {
    return undefined;
  }
}

/** The first row is the folder's own. */
export function entriesIn(listing: string): Listed[] {
  return listing
    .split("\0")
    .slice(1)
    .map((row) => row.split("/") as Listed);
}

/** Nothing for what is no regular file. */
export function statsOf(entry: Listed): FileStats | undefined {
  if (entry[0] !== FILE) return undefined;
  return { size: Number(entry[2]), ino: Number(entry[3]), ctimeMs: timeOf(entry[4]), mtimeMs: timeOf(entry[5]) };
}

/** The same sum that Node makes, so that it rounds alike. find prints ten decimal places. */
export function timeOf(seconds: string): number {
  return Number(seconds.slice(0, -11)) * 1000 + Number(seconds.slice(-10, -1)) / 1e6;
}
