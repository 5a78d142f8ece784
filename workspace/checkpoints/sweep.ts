import { rmSync } from "node:fs";
import { join } from "node:path";
import { entriesOf, peek } from "../../registry/links.ts";
import { DEFAULT_UNDO_LIMITS } from "../../schemas/undo-settings.ts";
import { checkpointIds, DAY_MS, readCheckpoint } from "./checkpoint.ts";
import { replay } from "./journal.ts";
import { journalsIn } from "./owner.ts";
import { pace } from "./pace.ts";
import type { State } from "./state.ts";
import { DESCRIPTION, describeStore, onDiskSize, STORE_VERSION, type Store } from "./store.ts";

export interface Holdings {
  /** The sweeper's own journal, which may lag behind `states`. */
  journal: string;
  states: Iterable<State | undefined>;
}

/** A sweep frees a little more than it must, so that the next call does not need another. */
const TARGET = 0.9;
/** Copies of the present files never push the past ones out of this share of the store. */
const PAST_SHARE = 0.25;
/** Longer than another server takes to name a new copy in its journal. */
const GRACE_MS = 60_000;
const SWEEP_EVERY_MS = 3_600_000;
/** An empty file with the time of the last sweep. */
const SWEPT = "swept";

/** Removes expired checkpoints, then the oldest ones until `needed` bytes fit, then all content that nothing names. */
export async function sweep(store: Store, own: Holdings, needed = 0): Promise<void> {
  const startedAt = Date.now();
  const sizeOf = (...names: string[]): number => onDiskSize(peek(join(...names))?.size ?? 0);
  const kept = new Set<string>();
  const weigh = (states: Iterable<State | undefined>): Map<string, number> => {
    const sizes = new Map<string, number>();
    for (const state of states) {
      if (state?.hash && !kept.has(state.hash)) sizes.set(state.hash, sizeOf(store.path("objects", state.hash)));
    }
    return sizes;
  };
  const total = (sizes: Iterable<number>): number => [...sizes].reduce((sum, size) => sum + size, 0);
  const keep = (sizes: Map<string, number>): number => {
    for (const hash of sizes.keys()) kept.add(hash);
    return total(sizes.values());
  };

  let present = keep(weigh(own.states));
  let overhead = sizeOf(store.path("known"));
  const ids = checkpointIds(store);
  for (const { name, folder } of journalsIn(store.folder)) {
    overhead += total(entriesOf(folder).map((file) => sizeOf(folder, file)));
    const other = name === own.journal ? undefined : await replay(folder);
    const pending = other?.calls.flatMap(({ changes }) => [...changes.values()].map(({ before }) => before)) ?? [];
    present += keep(weigh([...(other?.states.values() ?? []), ...pending]));
  }

  let room = Math.max(store.capacity * TARGET - overhead - present - needed, 0);
  if (overhead + present <= store.capacity * (1 - PAST_SHARE)) room = Math.max(room, store.capacity * PAST_SHARE);
  // Listed after the journals, since another server writes a checkpoint before its journal lets go of the content.
  const current = new Set(checkpointIds(store));
  for (const [index, id] of [...current].entries()) {
    const sizes = weigh(readCheckpoint(store, id)?.changes.map(({ before }) => before) ?? []);
    const ownSize = sizeOf(store.path("checkpoints", id));
    room -= total(sizes.values()) + ownSize;
    if (room < 0 && index > 0 && ids.includes(id)) current.delete(id);
    else {
      keep(sizes);
      overhead += ownSize;
    }
    await pace();
  }
  for (const id of entriesOf(store.path("checkpoints"))) {
    const path = store.path("checkpoints", id);
    if (!current.has(id) && (ids.includes(id) || (peek(path)?.mtimeMs ?? 0) < startedAt - store.limits().days * DAY_MS))
      rmSync(path, { force: true });
  }

  const isShared = journalsIn(store.folder).some(({ name, isAlive }) => isAlive && name !== own.journal);
  let used = overhead;
  for (const name of entriesOf(store.path("objects"))) {
    const stats = peek(store.path("objects", name));
    const isFresh = (stats?.mtimeMs ?? 0) > startedAt - (isShared || name.startsWith("draft") ? GRACE_MS : 0);
    if (kept.has(name) || isFresh) used += onDiskSize(stats?.size ?? 0);
    else rmSync(store.path("objects", name), { force: true });
    await pace();
  }
  store.count(used, { anew: true });
  store.write(store.path(SWEPT), "");
}

export function isSweepDue(store: Store): boolean {
  const every = Math.min(SWEEP_EVERY_MS, store.limits().days * DAY_MS);
  return store.used > store.capacity || (peek(store.path(SWEPT))?.mtimeMs ?? 0) < Date.now() - every;
}

/** Removes the stores that no server has used for as long as they keep a checkpoint. `folders` may lack one. */
export function expireStores(folders: string[]): void {
  for (const folder of folders.filter(peek)) {
    const { version = STORE_VERSION, days = DEFAULT_UNDO_LIMITS.days } = describeStore(folder);
    const times = [DESCRIPTION, "checkpoints", "journals"].map((name) => peek(join(folder, name))?.mtimeMs ?? 0);
    const isIdle =
      Math.max(...times) < Date.now() - days * DAY_MS && !journalsIn(folder).some(({ isAlive }) => isAlive);
    if (version === STORE_VERSION && isIdle) rmSync(folder, { recursive: true, force: true });
  }
}
