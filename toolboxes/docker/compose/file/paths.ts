import { lstatSync } from "node:fs";
import { relative, resolve } from "node:path";
import { messageOf } from "../../../../protocol/errors.ts";
import { isInside, resolveInWorkspace } from "../../../kit/index.ts";
import { readText } from "../../build/context-files.ts";
import type { Review } from "./review.ts";
import { mistake, type Node, type Origin, textOf } from "./tree.ts";

/** What a project may read, which is what the shell may. */
export interface Reach {
  workspace: string;
  hidden: string[];
  review: Review;
}

export interface SourceFile {
  path: string;
  text: string;
  origin: Origin;
}

/** The real path that a value names. One that the shell could not use is denied, and nothing is returned. */
export function locate(node: Node, reach: Reach, written: string = textOf(node)): string | undefined {
  const deny = (why: string): undefined => void reach.review.deny(node, `${written.slice(0, 200)} ${why}`);
  const path = written.startsWith("~") ? undefined : inWorkspace(resolve(node.origin.folder, written), reach);
  if (!path) return deny(written.endsWith(".sock") ? "is a socket" : "is outside the workspace");
  if (isHidden(path, reach)) return deny("is hidden from the shell");
  return isSpecial(path) ? deny("is a socket, a pipe or a device") : path;
}

/** The file that a value names. Nothing is returned if it is denied, or is absent and not required. */
export function readNamed(node: Node, reach: Reach, required = true): SourceFile | undefined {
  const path = locate(node, reach);
  if (!path) return undefined;
  let file: SourceFile | undefined;
  try {
    file = readSource(path, reach);
  } catch (error) {
    throw mistake(node, messageOf(error));
  }
  if (file || !required) return file;
  throw mistake(node, `there is no file ${relative(reach.workspace, path)}. Create it, or remove this.`, "NOT_FOUND");
}

/** Nothing is returned for a file that is absent or hidden. */
export function readSource(path: string, { workspace, hidden, review }: Reach): SourceFile | undefined {
  const text = readText({ workspace, folder: workspace, hidden }, path);
  if (text === undefined) return undefined;
  const origin = { file: relative(workspace, path), line: 1, key: "", folder: resolve(path, "..") };
  review.spend(text.length, origin);
  return { path, text, origin };
}

export function isHidden(path: string, { hidden }: Reach): boolean {
  return hidden.some((folder) => isInside(path, folder));
}

function inWorkspace(path: string, { workspace }: Reach): string | undefined {
  try {
    return resolveInWorkspace(workspace, path);
  } catch {
    return undefined;
  }
}

function isSpecial(path: string): boolean {
  try {
    const stats = lstatSync(path);
    return !stats.isFile() && !stats.isDirectory();
  } catch {
    return false;
  }
}
