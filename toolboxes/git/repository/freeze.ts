import { existsSync, lstatSync, readdirSync, realpathSync, statSync } from "node:fs";
import { dirname, join, resolve } from "node:path";
import { isInside, resolveInWorkspace, ToolcribError } from "../../kit/index.ts";
import { IN_COMPANION } from "../companion/mode.ts";
import type { GitLayout } from "../layout.ts";
import { withShellsAccess } from "../placement/hand-over.ts";
import { needsFreezing, sharedRootOf, sharedRoots } from "../placement/reach.ts";
import type { Context } from "../spec.ts";
import { readText } from "./locate.ts";

// The shell may have written a whole repository. So whatever git will obey is made read-only for the shell first, and
// checked afterwards, and nothing can change between a check and its use.

/** Files that are checked before git obeys them, so none may have a second name outside the metadata. */
const CHECKED =
  /^(config|config\.worktree|commondir|alternates|index|sharedindex\..*|git-rebase-todo|todo|opts|strategy)$/;

/** Tells a repository from a later one in the same place. */
export function identityOf(layout: GitLayout): string {
  const { ino, birthtimeMs } = statSync(layout.gitFolder);
  return JSON.stringify([layout, ino, birthtimeMs]);
}

/** `find` gives the layout again, to show that it did not change before it was frozen. */
export async function freezeMetadata(
  layout: GitLayout,
  find: () => GitLayout | undefined,
  context: Context,
): Promise<void> {
  const { top, gitFolder, commonFolder } = layout;
  if (IN_COMPANION) return;
  await protect([join(top, ".git"), gitFolder, commonFolder], context);
  if (JSON.stringify(find()) !== JSON.stringify(layout))
    throw new ToolcribError("FAILED", "The repository changed while it was being opened. Call again.");
  for (const folder of new Set([gitFolder, commonFolder])) refuseLinks(folder, false);
  await freezeAlternates(join(commonFolder, "objects"), context, new Set());
}

/** Taking access from the shell ends its servers, so a call that only reads goes on with the shell's access instead. */
async function protect(paths: string[], context: Context): Promise<void> {
  if (context.reading && !(await areGuarded(paths, context))) await withShellsAccess(context, { optional: true });
  await context.ask("protect", { paths });
}

async function areGuarded(paths: string[], context: Context): Promise<boolean> {
  for (const path of new Set(paths.filter((candidate) => existsSync(candidate)))) {
    const folder = sharedRootOf(path, context);
    const guarded = folder && (await context.ask("guards_in", { folder })).protected;
    if (guarded && !guarded.some((kept) => isInside(path, kept))) return false;
  }
  return (await context.ask("movable", { paths })).paths.length === 0;
}

/** Other folders of objects that a repository borrows from. Each can name more, and git quotes what it cannot find. */
async function freezeAlternates(objects: string, context: Context, seen: Set<string>): Promise<void> {
  const list = join(objects, "info/alternates");
  for (const line of readText(list).split("\n")) {
    const folder = resolve(objects, line);
    if (!line || line.startsWith("#")) continue;
    const isDirect = !isIndirect(folder, line) && !/^"|[\0\ufffd]/.test(line);
    if (isDirect && (seen.has(folder) || !needsFreezing(folder, context))) continue;
    const isPlain = (): boolean =>
      isDirect && !sharedRoots(context).includes(folder) && existsSync(folder) && realpathSync(folder) === folder;
    if (isPlain()) await protect([folder], context);
    if (!isPlain())
      throw new ToolcribError("DENIED", `${list} names a folder that is missing or linked. Ask the user to repair it.`);
    refuseLinks(folder, false);
    await freezeAlternates(folder, context, seen.add(folder));
  }
}

/** Freezes a file that the configuration names. `spelled` is its name there, and `file` is where that seems to lead. */
export async function freezeNamedFile(
  file: string,
  spelled: string,
  layout: GitLayout,
  context: Context,
): Promise<void> {
  if (IN_COMPANION || (!isIndirect(file, spelled) && (await freezeFile(file, layout, context)))) return;
  throw new ToolcribError(
    "DENIED",
    `The git configuration names ${spelled}, which is hidden, or which the shell could create or replace. Create it as a plain file, or ask the user to remove the setting.`,
  );
}

/** Git follows links before it applies "..", and expands other prefixes, so such a path could lead anywhere. */
function isIndirect(file: string, spelled: string): boolean {
  const steps = spelled.replace(/^(\.\.?\/)+/, "").split("/");
  return steps.includes("..") || /^~[^/]|^%\(|^:\(/.test(spelled) || /^\/(proc|dev)\/(?!null$)/.test(file);
}

async function freezeFile(file: string, { gitFolder, commonFolder }: GitLayout, context: Context): Promise<boolean> {
  const folder = sharedRootOf(file, context);
  if (!folder) return true;
  if (!existsSync(file)) return [gitFolder, commonFolder].includes(dirname(file));
  const isPlain = (): boolean =>
    resolveInWorkspace(folder, file) === file && lstatSync(file).isFile() && lstatSync(file).nlink === 1;
  const { hidden } = await context.ask("guards_in", { folder });
  if (!isPlain() || hidden.some((path) => isInside(file, path))) return false;
  await protect([file], context);
  return isPlain();
}

/** Git writes through a link, which could carry a commit message into any file. Among refs, a caller picks the names. */
function refuseLinks(folder: string, amongRefs: boolean): void {
  for (const entry of readdirSync(folder, { withFileTypes: true })) {
    const path = join(folder, entry.name);
    if (!amongRefs && entry.name === "hooks" && existsSync(join(folder, "HEAD"))) continue;
    if (entry.isSymbolicLink() || (entry.isFile() && CHECKED.test(entry.name) && lstatSync(path).nlink > 1)) {
      throw new ToolcribError(
        "DENIED",
        `${path} is a link, so it could be changed from outside the metadata. Ask the user to replace it with a plain copy.`,
      );
    }
    // Loose objects are many, and are never written in place.
    const holdsLooseObjects = !amongRefs && /\/objects\/[0-9a-f]{2}$/.test(path);
    if (entry.isDirectory() && !holdsLooseObjects) refuseLinks(path, amongRefs || /^(refs|logs)$/.test(entry.name));
  }
}
