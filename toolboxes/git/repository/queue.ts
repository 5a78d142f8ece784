import { existsSync } from "node:fs";
import { join } from "node:path";
import { setTimeout as sleep } from "node:timers/promises";
import { within } from "../../../system/deferred.ts";
import type { Context } from "../spec.ts";
import { openRepository, type Repository } from "./repository.ts";

/** How long to wait for a lock that a git outside this toolbox holds. */
const FOREIGN_LOCK_MS = 10_000;
const tails = new Map<string, Promise<unknown>>();

/** Runs one change at a time in each repository, so that concurrent calls never meet on index.lock. */
export async function change<Result>(
  repo: string | undefined,
  context: Context,
  work: (git: Repository) => Promise<Result>,
): Promise<Result> {
  const { gitFolder, commonFolder } = (await openRepository(repo, context)).layout;
  const earlier = tails.get(commonFolder) ?? Promise.resolve();
  const result = within(earlier, Number.POSITIVE_INFINITY, context.signal).then(async () => {
    for (
      let waited = 0;
      waited < FOREIGN_LOCK_MS && existsSync(join(gitFolder, "index.lock")) && !context.signal.aborted;
      waited += 50
    )
      await sleep(50);
    context.signal.throwIfAborted();
    return work(await openRepository(repo, context));
  });
  tails.set(
    commonFolder,
    Promise.allSettled([earlier, result]).then(() => undefined),
  );
  return result;
}
