import { availableParallelism } from "node:os";
import type { FolderHistory } from "../../planner/history.ts";
import { canListInBulk, entriesIn, type Listed, listInBulk } from "./bulk-listing.ts";
import { pack, type Task } from "./folder.ts";
import { pace } from "./pace.ts";
import { pathIn, splitPath } from "./state.ts";

/** What the first scan needs of a mirror. Folders are relative to `root`, but those of `watch` and `hides` are absolute. */
export interface Scanner {
  root: string;
  tasks: Task[];
  /** Does a task in the ordinary way, which may add others. */
  step(task: Task): Promise<void> | undefined;
  watch(folder: string): boolean;
  hides(folder: string, name: string): boolean;
  historyOf(path: string): FolderHistory | undefined;
  enter(folder: string, names: string[]): FolderHistory;
}

/** The files of a folder that the repository vouches for. Their inodes and times are in its index, so no symlink led to them. */
export interface CleanFiles {
  folder: string;
  packed: string;
  count: number;
  isWatched: boolean;
}

/** For fewer, starting a program costs more than it saves. */
export const MIN_BULK_FOLDERS = 64;
const FOLDERS_PER_RUN = 1024;
const MAX_RUNS = 4;

/** Works off all tasks. A call may be waiting, so tracked folders are listed in batches, while the rest goes on. */
export async function scanInBatches(scanner: Scanner): Promise<CleanFiles[]> {
  const { tasks, step, historyOf } = scanner;
  const maxRuns = Math.min(availableParallelism(), MAX_RUNS);
  const found: CleanFiles[] = [];
  const waiting: Task[] = [];
  const runs: Batch[] = [];
  const launch = (least: number): void => {
    while (runs.length < maxRuns && waiting.length >= least)
      runs.push(listBatch(waiting.splice(0, FOLDERS_PER_RUN), scanner));
  };
  while (tasks.length + waiting.length + runs.length > 0) {
    for (let task = tasks.pop(); task; task = tasks.pop()) {
      const { folder, names } = task;
      if (!names && historyOf(folder)?.tracks(splitPath(folder)[1]) && canListInBulk(folder)) waiting.push(task);
      else await step(task);
      launch(FOLDERS_PER_RUN);
    }
    launch(MIN_BULK_FOLDERS);
    const run = runs.shift();
    if (run) {
      const listings = await run.listings;
      launch(MIN_BULK_FOLDERS);
      found.push(...(await takeBatch(run, listings, scanner)));
    } else {
      for (const task of waiting.splice(0)) await step(task);
    }
  }
  return found;
}

interface Batch {
  tasks: Task[];
  watched: boolean[];
  listings: Promise<string[] | undefined>;
}

function listBatch(tasks: Task[], { root, watch }: Scanner): Batch {
  const folders = tasks.map(({ folder }) => folder);
  // Watched before they are listed, so that no change falls between the two.
  const watched = folders.map((folder) => watch(pathIn(root, folder)));
  return { tasks, watched, listings: listInBulk(root, folders) };
}

async function takeBatch(
  { tasks, watched }: Batch,
  listings: string[] | undefined,
  scanner: Scanner,
): Promise<CleanFiles[]> {
  const found: CleanFiles[] = [];
  for (const [index, task] of tasks.entries()) {
    const listing = listings?.[index];
    if (listing) found.push({ ...takeClean(task, entriesIn(listing), scanner), isWatched: watched[index] === true });
    await (listing ? pace() : scanner.step(task));
  }
  return found;
}

/** Every other name is left to a task. */
function takeClean(task: Task, entries: Listed[], scanner: Scanner): Omit<CleanFiles, "isWatched"> {
  const { folder } = task;
  const absolute = pathIn(scanner.root, folder);
  const history = scanner.enter(
    folder,
    entries.map(({ name }) => name),
  );
  const clean: [Listed, string][] = [];
  const others: string[] = [];
  for (const entry of entries) {
    const { name, isFile } = entry;
    const lent = isFile && !scanner.hides(absolute, name) && history.vouch(name, entry);
    if (lent) clean.push([entry, lent]);
    else others.push(name);
  }
  if (others.length > 0) scanner.tasks.push({ ...task, names: others });
  return { folder, packed: pack(clean), count: clean.length };
}
