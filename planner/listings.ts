import { type Dir, type Dirent, opendirSync, readdirSync, type Stats } from "node:fs";
import { systemCode } from "../protocol/errors.ts";
import { isSame, type SeenFolder } from "./plan-watch.ts";

export interface Listing {
  /** The entries that passed the filter, in order. */
  names: string[];
  /** How many were read. It is above the caller's limit when the listing is incomplete. */
  size: number;
}

export interface Filter {
  /** The same for filters that keep the same entries. */
  key: string;
  keeps(entry: Dirent): boolean;
}

const MAX_REMEMBERED = 50_000;

const remembered = new Map<string, { stats: Stats | undefined; listings: Map<string, Listing> }>();

/** Reads a folder, up to `limit` entries, unless it has not changed since it was last read. */
export function listFolder({ path, stats, wasQuiet }: SeenFolder, filter: Filter, limit: number): Listing {
  const before = remembered.get(path);
  const listings = before && wasQuiet && isSame(before.stats, stats) ? before.listings : new Map<string, Listing>();
  const known = listings.get(filter.key);
  if (known) return known;
  const listing = read(path, filter, limit);
  if (wasQuiet && listing.size <= limit) {
    if (remembered.size >= MAX_REMEMBERED) remembered.clear();
    remembered.set(path, { stats, listings: listings.set(filter.key, listing) });
  }
  return listing;
}

/** Every entry of a folder that no sandbox can fill, or none when it cannot be listed. */
export function typedEntriesOf(folder: string): Dirent[] {
  try {
    return readdirSync(folder, { withFileTypes: true });
  } catch {
    return [];
  }
}

function read(path: string, filter: Filter, limit: number): Listing {
  const names: string[] = [];
  let size = 0;
  const folder = open(path);
  try {
    for (let entry = folder?.readSync(); entry && ++size <= limit; entry = folder?.readSync()) {
      if (filter.keeps(entry)) names.push(entry.name);
    }
  } finally {
    folder?.closeSync();
  }
  return { names: names.sort(), size };
}

function open(path: string): Dir | undefined {
  try {
    return opendirSync(path, { bufferSize: 256 });
  } catch (error) {
    // Anything else, such as a lack of descriptors, would make a folder with guarded files in it look empty.
    if (/^(ENOENT|ENOTDIR|EACCES|EPERM|ELOOP|ENAMETOOLONG)$/.test(systemCode(error) ?? "")) return undefined;
    throw error;
  }
}
