import type { Session } from "../engine/session.ts";
import type { Relay, Welcome } from "./relay.ts";

export interface Hold {
  relay: Relay;
  /** The last one removes the relay. */
  release(): Promise<void>;
}

interface Shared {
  starting: Promise<Relay>;
  holds: number;
}

/** By network. */
const current = new Map<string, Shared>();
const leaving = new Set<Promise<void>>();

/** A network has one relay, for as long as a container there needs it. */
export async function holdRelay(session: Session, network: string, welcome: Welcome): Promise<Hold> {
  const shared = current.get(network) ?? start(session, network, welcome);
  shared.holds++;
  const relay = await shared.starting;
  let held = true;
  return {
    relay,
    async release() {
      if (held && --shared.holds === 0) retire(network, shared);
      held = false;
      await Promise.all(leaving);
    },
  };
}

/** Before networks are removed. Without names it means all. */
export async function removeRelays(networks: string[] = [...current.keys()]): Promise<void> {
  for (const [network, shared] of current) if (networks.includes(network)) retire(network, shared);
  await Promise.all(leaving);
}

function start(session: Session, network: string, welcome: Welcome): Shared {
  const starting = import("./relay.ts").then(({ startRelay }) => startRelay(session, network, welcome));
  const shared = { starting, holds: 0 };
  current.set(network, shared);
  const end = (): void => retire(network, shared);
  starting.then(({ ended }) => ended.then(end), end);
  return shared;
}

function retire(network: string, shared: Shared): void {
  if (current.get(network) !== shared) return;
  current.delete(network);
  const removal = shared.starting.then((relay) => relay.remove()).catch(() => {});
  leaving.add(removal);
  removal.then(() => leaving.delete(removal));
}
