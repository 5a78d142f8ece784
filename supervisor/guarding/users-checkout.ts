import { setTimeout as sleep } from "node:timers/promises";
import type { WorkingTree } from "../../planner/keeper.ts";
import type { Opening } from "../../workspace/arrivals.ts";
import type { Sentry } from "./sentry.ts";

// The user's own checkout, outside every sandbox, writes protected files too. Its metadata tells them from a sandbox's.

const MAX_WAIT_MS = 2000;
const POLL_MS = 5;

/** None while a keeper is at work, since a sandbox can have that one write the metadata. */
export function usersTrees(sentry: Sentry, { before, canWrite }: Opening): WorkingTree[] {
  if (sentry.isKeeperAtWork()) return [];
  const trees = before.guards.keepers.flatMap((keeper) => keeper.workingTrees?.(sentry.site) ?? []);
  return trees.filter(({ metadata }) => !canWrite(metadata));
}

/** Its files are recorded only at its end. `onWait` runs first, if there is one to wait for. */
export async function waitForCheckout(trees: WorkingTree[], onWait: () => void): Promise<void> {
  const deadline = Date.now() + MAX_WAIT_MS;
  const isUnderWay = (): boolean => trees.some((tree) => Date.now() - (tree.busySince() ?? 0) < MAX_WAIT_MS);
  if (!isUnderWay()) return;
  onWait();
  while (isUnderWay() && Date.now() < deadline) await sleep(POLL_MS);
}
