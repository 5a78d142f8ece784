import { randomBytes } from "node:crypto";
import {
  chmodSync,
  closeSync,
  constants,
  fchmodSync,
  fstatSync,
  lstatSync,
  mkdirSync,
  openSync,
  renameSync,
  rmdirSync,
  rmSync,
  statSync,
  symlinkSync,
  unlinkSync,
  writeFileSync,
} from "node:fs";
import { messageOf, systemCode } from "../../protocol/errors.ts";
import { onDisk } from "../../text/latin1.ts";
import { anchored, checkPermitted, type Locate, OWNERSHIP, WRITE } from "./anchor.ts";
import { pace } from "./pace.ts";
import { type Change, hasSameContent, hasSameStats, pathIn, type State, splitPath, stateOf } from "./state.ts";
import type { Ground, Reason, Skip, Steps } from "./steps.ts";

export const DRAFT = /^\.toolcrib-undo-[0-9a-f]{16}$/;
const OWNER_ALL = 0o700;
/** Linux opens with this what its owner has closed. Node has no name for it. */
const O_PATH = 0o10000000;

interface Restorer extends Ground {
  /** The inodes that have lost a name to this restore, which changed the time under their other names. */
  unlinked: Set<number>;
}

class Obstacle extends Error {
  readonly reason: Reason;

  constructor(reason: Reason) {
    super(reason);
    this.reason = reason;
  }
}

/** Carries out steps that are sorted by path. A file is replaced whole, and never written through a link of any kind. */
export async function restore(steps: Change[], ground: Ground): Promise<Steps> {
  const restorer: Restorer = { ...ground, unlinked: new Set() };
  const failed = new Map<string, Skip>();
  const each = async (list: Change[], work: (step: Change, name: string, locate: Locate) => void): Promise<void> => {
    for (const step of list.filter(({ path }) => !failed.has(path))) {
      const [folder, name] = splitPath(step.path);
      try {
        if (step.after) makeFolders(folder, restorer);
        anchored(pathIn(restorer.root, folder), (locate) => {
          checkPermitted(statSync(locate(".")), WRITE);
          work(step, name, locate);
        });
      } catch (error) {
        failed.set(step.path, { path: step.path, ...explain(error) });
      }
      await pace();
    }
  };
  const isFolder = (state?: State): boolean => state?.kind === "folder";
  const closed = steps.filter(({ before }) => isFolder(before) && ((before?.mode ?? 0) & OWNER_ALL) !== OWNER_ALL);
  await each(closed, ({ before }, name, locate) => setMode(locate(name), (before?.mode ?? 0) | OWNER_ALL));
  const inTheWay = steps.filter(({ before, after }) => before && (!after || isFolder(before) !== isFolder(after)));
  await each(inTheWay.toReversed(), ({ path, before, after }, name, locate) => {
    // Nothing is removed for the sake of a file that cannot be written.
    if (after?.kind === "file" && !restorer.contentOf(path, after)) throw new Obstacle("pruned");
    checkUnchanged(locate(name), before, restorer);
    (isFolder(before) ? rmdirSync : unlinkSync)(locate(name));
  });
  const cleared = new Set(inTheWay);
  await each(
    steps.filter(({ after }) => after),
    (step, name, locate) => create(cleared.has(step) ? { ...step, before: undefined } : step, name, locate, restorer),
  );
  await each(steps.filter(({ after }) => isFolder(after)).reverse(), ({ after }, name, locate) =>
    setMode(locate(name), after?.mode ?? OWNER_ALL),
  );
  return { steps: steps.filter(({ path }) => !failed.has(path)), skipped: [...failed.values()] };
}

function create({ path, before, after }: Change, name: string, locate: Locate, restorer: Restorer): void {
  if (!after) return;
  if (after.kind === "folder") {
    if (!lstatSync(locate(name), { throwIfNoEntry: false })?.isDirectory()) mkdirSync(locate(name), OWNER_ALL);
    return;
  }
  const content = after.kind === "file" ? restorer.contentOf(path, after) : undefined;
  if (after.kind === "file" && !content) {
    if (!before || !hasSameContent(before, after)) throw new Obstacle("pruned");
    checkUnchanged(locate(name), before, restorer);
    return setMode(locate(name), after.mode);
  }
  const draft = locate(`.toolcrib-undo-${randomBytes(8).toString("hex")}`);
  try {
    if (content) writeDraft(draft, content, after.mode);
    else symlinkSync(onDisk(after.target ?? ""), draft);
    checkUnchanged(locate(name), before, restorer);
    renameSync(draft, locate(name));
  } catch (error) {
    rmSync(draft, { force: true });
    throw error;
  }
}

function writeDraft(draft: string | Buffer, content: Buffer, mode: number): void {
  const descriptor = openSync(draft, "wx", 0o600);
  try {
    writeFileSync(descriptor, content);
    fchmodSync(descriptor, mode);
  } finally {
    closeSync(descriptor);
  }
}

/** An editor may save between the plan and its step. */
function checkUnchanged(path: string | Buffer, planned: State | undefined, { unlinked }: Restorer): void {
  const stats = lstatSync(path, { throwIfNoEntry: false });
  const now = stats && stateOf(stats);
  if (!planned && stats) throw new Obstacle("occupied");
  if (!planned || (planned.kind === "folder" && now?.kind === "folder")) return;
  if (!now || !hasSameStats(unlinked.has(now.ino) ? { ...now, ctime: planned.ctime } : now, planned))
    throw new Obstacle("changed");
  if ((stats?.nlink ?? 0) > 1) unlinked.add(now.ino);
}

function makeFolders(path: string, restorer: Restorer): void {
  const absolute = pathIn(restorer.root, path);
  if (path === "" || lstatSync(onDisk(absolute), { throwIfNoEntry: false })) return;
  if (restorer.access.at(absolute) !== "write") throw new Obstacle("protected");
  const [folder, name] = splitPath(path);
  makeFolders(folder, restorer);
  anchored(pathIn(restorer.root, folder), (locate) => {
    checkPermitted(statSync(locate(".")), WRITE);
    mkdirSync(locate(name));
  });
}

function setMode(path: string | Buffer, mode: number): void {
  const descriptor = openSync(
    path,
    (process.platform === "linux" ? O_PATH : constants.O_NONBLOCK) | constants.O_NOFOLLOW,
  );
  try {
    const stats = fstatSync(descriptor);
    if (stats.isSymbolicLink()) throw new Obstacle("changed");
    checkPermitted(stats, OWNERSHIP);
    if (process.platform === "linux") chmodSync(`/proc/self/fd/${descriptor}`, mode);
    else fchmodSync(descriptor, mode);
  } finally {
    closeSync(descriptor);
  }
}

function explain(error: unknown): Omit<Skip, "path"> {
  if (error instanceof Obstacle) return { reason: error.reason };
  const code = systemCode(error);
  if (code === "ENOTEMPTY" || code === "EEXIST") return { reason: "occupied" };
  if (code === "ELOOP" || code === "ENOTDIR")
    return { reason: "blocked", detail: "a link or a file is in the place of a folder above it" };
  return { reason: "blocked", detail: code ?? messageOf(error) };
}
