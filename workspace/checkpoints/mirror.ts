import { lstatSync, readdirSync, readlinkSync, type Stats } from "node:fs";
import type { FolderHistory, OpenHistory } from "../../planner/history.ts";
import { systemCode } from "../../protocol/errors.ts";
import type { ShellAccess } from "./access.ts";
import { anchored, type Locate } from "./anchor.ts";
import { scanInBatches } from "./first-scan.ts";
import { Folder, type Task } from "./folder.ts";
import { pace } from "./pace.ts";
import { type Change, hasSameStats, pathIn, type State, splitPath, stateOf } from "./state.ts";

export interface MirrorSources {
  /** The workspace, as Latin-1. */
  root: string;
  access: ShellAccess;
  history: OpenHistory;
  /** The name of a repository's metadata, and the files that change the rules for their folder. */
  metadata: string;
  ruleFiles: string[];
  fileLimit(): number;
  /** Called before a folder is listed. Returns whether its changes will be reported. */
  watch(folder: string): boolean;
}

/** What one look at the workspace found. */
export interface Findings {
  /** A file among these may turn out unchanged, once it is read. */
  changes: Change[];
  /** The names that have a new state or none, by folder. */
  touched: Map<string, string[]>;
  /** Files whose content has yet to be read. */
  unread: Map<string, State>;
}

export const MAX_ENTRIES = 1_000_000;
export const SMALL_IGNORED_BYTES = 2 ** 20;
const NAMES_PER_STEP = 1000;

/** The last seen state of every covered path. It learns of changes by looking again where it is told to. */
export class Mirror {
  readonly folders = new Map<string, Folder>([["", new Folder()]]);
  /** False once a folder could not be watched. */
  isWatched = true;
  private readonly sources: MirrorSources;
  private readonly tasks: Task[] = [];
  private readonly linked = new Set<number>();
  private found: Findings = noFindings();
  private count = 0;
  private lookedAt = 0;

  constructor(sources: MirrorSources) {
    this.sources = sources;
  }

  get(path: string): State | undefined {
    const [folder, name] = splitPath(path);
    return this.folders.get(folder)?.entries.get(name);
  }

  /** For a mirror that is read back from a journal. */
  set(path: string, state: State | undefined): void {
    const [folder, name] = splitPath(path);
    if (state) this.folderAt(folder).entries.set(name, state);
    else this.folders.get(folder)?.entries.delete(name);
  }

  /** Of the folder that holds a path, or else of the nearest one above. */
  historyOf(path: string): FolderHistory | undefined {
    const [folder] = splitPath(path);
    return this.folders.get(folder)?.history ?? (folder ? this.historyOf(folder) : undefined);
  }

  /** Looks at these paths and all below them. */
  async look(paths: Iterable<string>, quiet = false): Promise<Findings> {
    const startedAt = Date.now();
    this.found = noFindings();
    this.tasks.length = 0;
    await this.visit(paths, quiet);
    // A write through one hard link has no event under the file's other names.
    if (this.linked.size > 0 && !quiet) await this.visit(this.otherNames(), quiet);
    this.linked.clear();
    this.lookedAt = startedAt;
    return this.found;
  }

  private async visit(paths: Iterable<string>, quiet: boolean): Promise<void> {
    const { metadata, ruleFiles } = this.sources;
    const wanted = new Set<string>();
    for (const path of paths) {
      const [folder, name] = splitPath(path);
      wanted.add(this.nearest(name === metadata || ruleFiles.includes(name) ? folder : path));
    }
    const isBelowAnother = (path: string): boolean => {
      const [folder] = splitPath(path);
      return path !== "" && (wanted.has(folder) || isBelowAnother(folder));
    };
    const byFolder = new Map<string, string[]>();
    for (const path of wanted) if (path && !isBelowAnother(path)) append(byFolder, ...splitPath(path));
    if (wanted.has("")) this.tasks.push({ folder: "", cover: undefined, quiet });
    for (const [folder, names] of byFolder) this.tasks.push({ folder, names, cover: this.get(folder)?.cover, quiet });
    if (quiet && this.lookedAt === 0) await this.scanFirst();
    else for (let task = this.tasks.pop(); task; task = this.tasks.pop()) await this.step(task);
  }

  private step(task: Task): Promise<void> | undefined {
    this.examine(task);
    this.checkCount();
    return pace();
  }

  private async scanFirst(): Promise<void> {
    const { root, access, watch } = this.sources;
    const found = await scanInBatches({
      ...{ root, watch, tasks: this.tasks },
      step: (task) => this.step(task),
      hides: (folder, name) => access.hides(folder, name),
      historyOf: (path) => this.historyOf(path),
      enter: (folder, names) => this.enter(folder, names),
    });
    // Only now, since the look at a folder's other names would have unpacked them.
    for (const { folder, packed, count, isWatched } of found) {
      this.folderAt(folder).packed = packed;
      this.count += count;
      this.isWatched &&= isWatched;
    }
    this.checkCount();
  }

  private checkCount(): void {
    if (this.count > MAX_ENTRIES)
      throw new Error(`the workspace has more than ${MAX_ENTRIES} files that are not ignored`);
  }

  private enter(folder: string, names: string[]): FolderHistory {
    const { root, history } = this.sources;
    const entered = history.enter(pathIn(root, folder), names, folder ? this.historyOf(folder) : undefined);
    this.folderAt(folder).history = entered;
    return entered;
  }

  /** The first step of a path that is not a listed folder. */
  private nearest(path: string): string {
    const [folder] = splitPath(path);
    return path === "" || this.folders.get(folder)?.history ? path : this.nearest(folder);
  }

  private otherNames(): string[] {
    return [...this.folders]
      .flatMap(([path, folder]) => folder.namesOf(this.linked).map((name) => pathIn(path, name)))
      .filter((path) => !this.found.unread.has(path));
  }

  private examine(task: Task): void {
    const { root, watch } = this.sources;
    if (task.cover === "none") return this.forget(task.folder, true);
    const absolute = pathIn(root, task.folder);
    const isWatched = task.names !== undefined || watch(absolute);
    try {
      anchored(absolute, (locate) => {
        const folder = this.folderAt(task.folder);
        let { names } = task;
        if (!names) {
          const listed = readdirSync(locate("."), "latin1");
          this.isWatched &&= isWatched;
          this.enter(task.folder, listed);
          names = folder.entries.size === 0 ? listed : [...new Set([...listed, ...folder.entries.keys()])];
        }
        if (names.length > NAMES_PER_STEP) this.tasks.push({ ...task, names: names.slice(NAMES_PER_STEP) });
        for (const name of names.slice(0, NAMES_PER_STEP)) {
          if (this.sources.access.hides(absolute, name)) {
            this.replace(task.folder, name, undefined, true);
            folder.hidden = (folder.hidden ?? new Set()).add(name);
          } else this.update(task, folder, name, lstatSync(locate(name), { throwIfNoEntry: false }), locate);
        }
      });
    } catch (error) {
      // Nothing reports the return of the workspace itself.
      if (task.folder === "") this.isWatched = false;
      const state = this.get(task.folder);
      if (state && systemCode(error) === "EACCES" && !this.folders.get(task.folder)?.entries.size) {
        state.gap = "unreadable";
        append(this.found.touched, ...splitPath(task.folder));
      }
      // A folder that went meanwhile has an event of its own, and one that is closed keeps its last state.
      if (!/^(ENOENT|ENOTDIR|ELOOP|EACCES|EPERM|EINVAL|ENAMETOOLONG|ESTALE)$/.test(systemCode(error) ?? ""))
        throw error;
    }
  }

  private update(task: Task, folder: Folder, name: string, stats: Stats | undefined, locate: Locate): void {
    const { entries, history, hidden } = folder;
    const old = entries.get(name);
    const next = stats && stateOf(stats);
    if (!next) return this.replace(task.folder, name, undefined, task.quiet);
    const isTracked = history?.tracks(name) === true;
    if (task.cover === "tracked" && !isTracked) return this.replace(task.folder, name, undefined, true);
    // It was there already when it came to be tracked or shown, like all in a folder that was closed.
    const wasThere = hidden?.delete(name) || (!old && task.cover === "tracked" && next.ctime < this.lookedAt - 20);
    const quiet = task.quiet || wasThere;
    if (name === this.sources.metadata && next.kind === "folder") {
      if (old?.gap !== "metadata") this.replace(task.folder, name, { ...next, cover: "none", gap: "metadata" }, quiet);
    } else if (next.kind === "folder") {
      if (task.cover || history?.ignores(name, true)) next.cover = isTracked ? "tracked" : "none";
      if (next.cover === "none") next.gap = "ignored";
      this.descend(
        {
          folder: pathIn(task.folder, name),
          cover: next.cover,
          quiet: quiet || (old?.gap === "unreadable" && old.ino === next.ino),
        },
        old,
      );
      if (old?.kind !== "folder" || old.mode !== next.mode || old.cover !== next.cover || old.gap !== next.gap)
        this.replace(task.folder, name, next, quiet);
    } else {
      const isUnchanged = old && hasSameStats(old, next);
      if (next.kind === "link") next.target = readlinkSync(locate(name), "latin1");
      else if (stats) this.classify(next, name, stats, isTracked, history);
      if (isUnchanged && !isOutdated(old, next, history?.idOf(name))) return;
      if (stats && stats.nlink > 1) this.linked.add(next.ino);
      this.replace(task.folder, name, next, quiet || (isUnchanged === true && !old.racy));
    }
  }

  private classify(file: State, name: string, stats: Stats, isTracked: boolean, history?: FolderHistory): void {
    const lent = isTracked ? history?.vouch(name, stats) : undefined;
    if (lent) file.lent = lent;
    else if (file.size > SMALL_IGNORED_BYTES && !isTracked && history?.ignores(name, false)) file.gap = "ignored";
    else file.gap = file.size > this.sources.fileLimit() ? "large" : "unscanned";
  }

  /** When a folder's cover changes, what changed under the old cover counts, and then the new one is taken up quietly. */
  private descend(task: Task, old: State | undefined): void {
    const hasOtherCover = old?.kind === "folder" && old.cover !== task.cover;
    if (hasOtherCover) this.tasks.push({ ...task, quiet: true });
    const cover = hasOtherCover ? old.cover : task.cover;
    if (cover !== "none") this.tasks.push({ ...task, cover });
  }

  private replace(folder: string, name: string, next: State | undefined, quiet: boolean): void {
    const { entries } = this.folderAt(folder);
    const old = entries.get(name);
    if (!old && !next) return;
    if (next) entries.set(name, next);
    else entries.delete(name);
    this.count += Number(next !== undefined) - Number(old !== undefined);
    append(this.found.touched, folder, name);
    if (quiet && !old && next?.gap !== "unscanned") return;
    const path = pathIn(folder, name);
    if (old?.kind === "folder" && next?.kind !== "folder") this.forget(path, quiet);
    if (next?.gap === "unscanned") this.found.unread.set(path, next);
    if (!quiet) this.found.changes.push({ path, before: old, after: next });
  }

  private forget(folder: string, quiet: boolean): void {
    for (const name of this.folders.get(folder)?.entries.keys() ?? []) this.replace(folder, name, undefined, quiet);
    this.folders.delete(folder);
  }

  private folderAt(path: string): Folder {
    let folder = this.folders.get(path);
    if (!folder) {
      folder = new Folder();
      this.folders.set(path, folder);
    }
    return folder;
  }
}

/** Whether a file with the same stats needs another look: its content is no longer lent, or another limit applies. */
function isOutdated(old: State, next: State, lentNow: string | undefined): boolean {
  if (old.racy || old.target !== next.target) return true;
  if (old.lent) return old.lent !== lentNow;
  return (old.gap === "large" || old.gap === "ignored") && old.gap !== next.gap;
}

function noFindings(): Findings {
  return { changes: [], touched: new Map(), unread: new Map() };
}

export function append<Key>(lists: Map<Key, string[]>, key: Key, value: string): void {
  const list = lists.get(key);
  if (list) list.push(value);
  else lists.set(key, [value]);
}
