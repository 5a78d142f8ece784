import { availableParallelism } from "node:os";
import type { FolderHistory } from "../../planner/history.ts";
import { canListInBulk, entriesIn, type Listed, listInBulk, statsOf } from "./bulk-listing.ts";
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

/** Works off all tasks, and lists the tracked folders of each level together, since a call may be waiting. */
export async function scanByLevel(scanner: Scanner): Promise<CleanFiles[]> {
  const { tasks, step, historyOf } = scanner;
  const found: CleanFiles[] = [];
  while (tasks.length > 0) {
    const level: Task[] = [];
    for (let task = tasks.pop(); task; task = tasks.pop()) {
      const { folder, names } = task;
      if (!names && historyOf(folder)?.tracks(splitPath(folder)[1]) && canListInBulk(folder)) level.push(task);
      else await step(task);
    }
    const work = async (): Promise<void> => {
      while (level.length >= MIN_BULK_FOLDERS)
        found.push(...(await scanBatch(level.splice(0, FOLDERS_PER_RUN), scanner)));
    };
    await Promise.all(Array.from({ length: Math.min(availableParallelism(), MAX_RUNS) }, work));
    for (const task of level) await step(task);
  }
  return found;
}

async function scanBatch(batch: Task[], scanner: Scanner): Promise<CleanFiles[]> {
  const folders = batch.map(({ folder }) => folder);
  // Watched before they are listed, so that no change falls between the two.
  const watched = folders.map((folder) => scanner.watch(pathIn(scanner.root, folder)));
  const listings = await listInBulk(scanner.root, folders);
  const found: CleanFiles[] = [];
  for (const [index, task] of batch.entries()) {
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
    entries.map((entry) => entry[6]),
  );
  const clean: [Listed, string][] = [];
  const others: string[] = [];
  for (const entry of entries) {
    const [name, stats] = [entry[6], statsOf(entry)];
    const lent = stats && !scanner.hides(absolute, name) && history.vouch(name, stats);
    if (lent) clean.push([entry, lent]);
    else others.push(name);
  }
  if (others.length > 0) scanner.tasks.push({ ...task, names: others });
  return { folder, packed: pack(clean), count: clean.length };
}
