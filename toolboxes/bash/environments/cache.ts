import type { Activation } from "./provider.ts";
import { stampOf } from "./stamp.ts";

interface Entry {
  activation: Activation;
  stamps: string[];
  /** An input changed while it was being made, so it may be out of date already. */
  isDoubtful: boolean;
}

const MAX_ENTRIES = 64;
/** What is there may have just been fetched, and never changes. */
const STORE = "/nix/store/";
/** In memory only, since an environment can hold secrets. */
const entries = new Map<string, Entry>();
const turns = new Map<string, Promise<unknown>>();

/** The activation under `key`, made again when an input has changed. Calls take turns, so that a hook runs once. */
export function remembered(key: string, make: () => Promise<Activation>): Promise<Activation> {
  const result = (turns.get(key) ?? Promise.resolve()).then(() => load(key, make));
  const turn: Promise<unknown> = result.catch(() => {}).then(() => turns.get(key) === turn && turns.delete(key));
  turns.set(key, turn);
  return result;
}

async function load(key: string, make: () => Promise<Activation>): Promise<Activation> {
  const old = entries.get(key);
  if (old && !old.isDoubtful && old.activation.inputs?.every((path, at) => stampOf(path).id === old.stamps[at]))
    return old.activation;
  entries.delete(key);
  const begun = Date.now();
  const activation = await make();
  const stamps = activation.inputs?.map(stampOf);
  if (!stamps) return activation;
  // A hook that always touches one of its inputs is believed the second time.
  const isDoubtful =
    !old?.isDoubtful &&
    stamps.some(({ changedMs }, at) => changedMs > begun + 1 && !activation.inputs?.[at]?.startsWith(STORE));
  entries.set(key, { activation, stamps: stamps.map(({ id }) => id), isDoubtful });
  for (const oldest of [...entries.keys()].slice(0, -MAX_ENTRIES)) entries.delete(oldest);
  return activation;
}
