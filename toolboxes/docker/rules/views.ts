import { accessSync, constants, lstatSync, writeFileSync } from "node:fs";
import { dirname, join, posix, relative } from "node:path";
import { messageOf } from "../../../protocol/errors.ts";
import { type Guards, isInside, resolveInWorkspace, ToolcribError } from "../../kit/index.ts";
import { inItsFolder, makeFolder } from "../in-folder.ts";
import type { Context } from "../spec.ts";
import type { View } from "./labels.ts";
import { unfixed } from "./mount-targets.ts";

/** A file or folder of the workspace, to mount anywhere in a container. */
export interface Bind {
  source: string;
  target: string;
  /** Unset means writable, except where images look for their settings. */
  readOnly?: boolean;
  /** Whether a missing source is made. Unset means only for writing. */
  create?: boolean;
}

/** Writing costs a container its own user and its capabilities, which a server needs more than to write these. */
const SETTINGS = /^\/(docker-entrypoint|(usr\/local\/)?etc\/)/;

/** What the shell's guards leave of a bind. A source that is missing is made a folder, as engines do. */
export function viewOf(context: Context, guards: Guards, bind: Bind): View {
  const { workspace } = context;
  const source = resolveInWorkspace(workspace, bind.source);
  const target = posix.resolve("/", bind.target);
  if (target === "/") throw new ToolcribError("INVALID_ARGUMENT", `${source} cannot be mounted at /. Name a folder.`);
  if (guards.hidden.some((path) => isInside(source, path))) {
    throw new ToolcribError("DENIED", `${source} is hidden from the shell, so no container gets it. Leave it out.`);
  }
  const stats = lstatSync(source, { throwIfNoEntry: false });
  if (stats && !stats.isFile() && !stats.isDirectory()) {
    throw new ToolcribError("DENIED", `${source} is no file or folder, so it cannot be mounted. Leave it out.`);
  }
  if (!stats && !(bind.create ?? !bind.readOnly))
    throw new ToolcribError("NOT_FOUND", `There is no ${source} to mount. Create it first.`);
  if (!stats) create(source, true, guards);
  const readOnly = (why: string): View => {
    context.notice(`${target} is read-only in the container, because ${why}.`);
    return { source, target, writes: false };
  };
  if (bind.readOnly) return { source, target, writes: false };
  if (bind.readOnly === undefined && SETTINGS.test(target))
    return readOnly("it holds settings. Add :rw to write there");
  requireWritable(workspace, guards.protected);
  if (guards.protected.some((path) => isInside(source, path))) return readOnly(`${source} is protected`);
  return { source, target, writes: true };
}

/** For each mount that lies inside a view, the workspace's path that it goes on. The engine would create it as root. */
export function mountPoints(views: View[], volumes: string[], guards: Guards): string[] {
  const inner = [...views, ...volumes.map((target) => ({ target, source: undefined }))];
  return inner.flatMap(({ target, source }) => {
    const above = views.filter((view) => view.target !== target && isInside(target, view.target));
    const outer = above.sort((a, b) => a.target.length - b.target.length).at(-1);
    if (!outer) return [];
    const point = join(outer.source, posix.relative(outer.target, target));
    if (guards.hidden.some((path) => isInside(point, path)))
      throw unfixed(`The mount at ${target} is on a hidden path`);
    if (resolveInWorkspace(outer.source, relative(outer.source, point)) !== point) {
      throw unfixed(`The way to ${point} has a symlink`);
    }
    if (!lstatSync(point, { throwIfNoEntry: false })) create(point, !source || lstatSync(source).isDirectory(), guards);
    return [point];
  });
}

function create(path: string, isFolder: boolean, guards: Guards): void {
  if (guards.protected_patterns.some((pattern) => new RegExp(pattern).test(path))) {
    throw new ToolcribError("DENIED", `${path} does not exist, and is protected. Leave that mount out.`);
  }
  try {
    makeFolder(isFolder ? path : dirname(path));
    if (!isFolder) inItsFolder(path, (name) => writeFileSync(name, "", { flag: "wx" }));
  } catch (error) {
    throw new ToolcribError("FAILED", `${path} cannot be made for its mount (${messageOf(error)}). Create it first.`);
  }
}

function requireWritable(workspace: string, kept: string[]): void {
  try {
    accessSync(workspace, constants.W_OK);
    if (!kept.includes(workspace)) return;
  } catch {
    // Reported below, like a workspace that is protected as a whole.
  }
  throw new ToolcribError("DENIED", 'The operator has made the workspace read-only. Use workspace: "read", or :ro.');
}
