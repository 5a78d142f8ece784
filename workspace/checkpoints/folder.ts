import type { FolderHistory } from "../../planner/history.ts";
import { type Listed, timeOf } from "./bulk-listing.ts";
import type { State } from "./state.ts";

/** A look at a folder that is yet to be made. */
export interface Task {
  folder: string;
  /** Without these, the whole folder and all below it. */
  names?: string[];
  cover: State["cover"];
  /** What it finds is only new to the mirror: the first scan, or a change of the ignore rules. */
  quiet: boolean;
}

const FIELDS_PER_FILE = 6;

/** What a mirror knows of one folder. */
export class Folder {
  history?: FolderHistory;
  /** Hidden names. They are never stored, and one that comes to light was not created then. */
  hidden?: Set<string>;
  /** Its lent files as one text, until anything asks for its entries. Most folders of a large workspace stay so. */
  packed = "";
  /** The entries that are not packed. */
  readonly loose = new Map<string, State>();

  get entries(): Map<string, State> {
    if (this.packed) for (const [name, state] of unpack(this.packed)) this.loose.set(name, state);
    this.packed = "";
    return this.loose;
  }

  namesOf(inodes: Set<number>): string[] {
    return [...this.loose, ...unpack(this.packed)].flatMap(([name, { ino }]) => (inodes.has(ino) ? name : []));
  }
}

export function pack(files: [entry: Listed, lent: string][]): string {
  return files.map(([{ row }, lent]) => row + lent).join("/");
}

export function* unpack(packed: string): Generator<[name: string, state: State]> {
  const fields = packed ? packed.split("/") : [];
  for (let at = 0; at < fields.length; at += FIELDS_PER_FILE) {
    const [name = "", mode = "", size, ino, ctime = "", lent] = fields.slice(at, at + FIELDS_PER_FILE);
    const stats = { mode: Number.parseInt(mode, 8), size: Number(size), ino: Number(ino), ctime: timeOf(ctime) };
    yield [name, { kind: "file", ...stats, lent }];
  }
}
