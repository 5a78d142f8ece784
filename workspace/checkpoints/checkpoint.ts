import { randomBytes } from "node:crypto";
import { closeSync, openSync, readFileSync } from "node:fs";
import { entriesOf, peek } from "../../registry/links.ts";
import { readBytes } from "./anchor.ts";
import type { Change } from "./state.ts";
import type { Store } from "./store.ts";

/** The call that a checkpoint is for. */
export interface CallLabel {
  call_id: string;
  tool: string;
  summary: string;
}

/** Of files and links. */
export interface Counts {
  added: number;
  changed: number;
  removed: number;
}

export interface Heading extends CallLabel, Counts {
  /** Ids sort by the time at which their calls ended. */
  id: string;
  time: string;
  /** Its server was killed during the call. */
  interrupted?: boolean;
}

/** Stored as two lines of JSON, so that a listing reads only the first. */
export interface Checkpoint extends Heading {
  changes: Change[];
}

const ID = /^[0-9a-z]{12}$/;
const MAX_HEADING_BYTES = 8192;
export const DAY_MS = 86_400_000;
let lastMs = 0;

export function makeCheckpoint(label: CallLabel, changes: Change[], interruptedAt?: number): Checkpoint {
  lastMs = Math.max(Date.now(), lastMs + 1);
  const ms = Math.floor(interruptedAt ?? lastMs);
  const id = ms.toString(36).padStart(9, "0") + randomBytes(2).toString("hex").slice(1);
  const interrupted = interruptedAt !== undefined || undefined;
  const sorted = changes.toSorted((a, b) => (a.path < b.path ? -1 : 1));
  return { id, time: new Date(ms).toISOString(), ...label, ...countChanges(changes), interrupted, changes: sorted };
}

export function countChanges(changes: Change[]): Counts {
  const counts = { added: 0, changed: 0, removed: 0 };
  for (const change of changes) {
    const [was, is] = [change.before, change.after].map((state) => state !== undefined && state.kind !== "folder");
    if (was || is) counts[was && is ? "changed" : was ? "removed" : "added"]++;
  }
  return counts;
}

export function saveCheckpoint(store: Store, { changes, ...heading }: Checkpoint): boolean {
  return store.write(store.path("checkpoints", heading.id), `${JSON.stringify(heading)}\n${JSON.stringify(changes)}\n`);
}

/** Newest first, without those that have expired. */
export function checkpointIds(store: Store): string[] {
  const oldest = Date.now() - store.limits().days * DAY_MS;
  return entriesOf(store.path("checkpoints"))
    .filter((id) => ID.test(id) && (peek(store.path("checkpoints", id))?.mtimeMs ?? 0) > oldest)
    .reverse();
}

/** Nothing for one that is gone or damaged. */
export function readHeading(store: Store, id: string): Heading | undefined {
  try {
    const descriptor = openSync(store.path("checkpoints", id), "r");
    try {
      return JSON.parse(readBytes(descriptor, MAX_HEADING_BYTES).toString().split("\n", 1)[0] ?? "");
    } finally {
      closeSync(descriptor);
    }
  } catch {
    return undefined;
  }
}

export function readCheckpoint(store: Store, id: string): Checkpoint | undefined {
  try {
    const [heading = "", changes = ""] = readFileSync(store.path("checkpoints", id), "utf8").split("\n");
    return { ...JSON.parse(heading), changes: JSON.parse(changes) };
  } catch {
    return undefined;
  }
}
