import { type Dirent, lstatSync, readdirSync } from "node:fs";
import { join } from "node:path";
import type { Change, Watcher } from "./watcher.ts";

export interface TreeListener {
  /** Whether to watch a folder below the root. */
  enters(folder: Buffer): boolean;
  /** An `entry` change of a folder stands for all that is in it, which may have come before its watch. */
  onChange(change: Change): void;
  /** Events were lost, so anything may have changed. The tree is watched again by now. */
  onOverflow(): void;
}

export interface TreeWatch {
  /** False once a folder could not be watched. */
  complete: boolean;
  close(): void;
}

/** Reports every change below a folder, also in folders that appear later. It follows no symlink. */
export function watchTree(watcher: Watcher, root: string, listener: TreeListener): TreeWatch {
  const top = Buffer.from(root);
  const subscription = watcher.subscribe({
    onChange(change) {
      if (change.kind === "entry" && change.path.length >= top.length && isFolder(change.path)) enter(change.path);
      listener.onChange(change);
    },
    onOverflow() {
      enter(top);
      listener.onOverflow();
    },
  });
  const tree: TreeWatch = { complete: true, close: subscription.close };
  const enter = (first: Buffer): void => {
    const folders = [first];
    for (let folder = folders.pop(); folder; folder = folders.pop()) {
      if (!folder.equals(top) && !listener.enters(folder)) continue;
      const outcome = subscription.add(folder);
      if (outcome === "refused") tree.complete = false;
      else if (outcome !== "skipped") for (const inner of foldersIn(folder)) folders.push(inner);
    }
  };
  enter(top);
  return tree;
}

function isFolder(path: Buffer): boolean {
  try {
    return lstatSync(path, { throwIfNoEntry: false })?.isDirectory() === true;
  } catch {
    return false;
  }
}

function foldersIn(folder: Buffer): Buffer[] {
  const pathOf = ({ name }: Dirent): Buffer => Buffer.from(join(folder.toString("latin1"), name), "latin1");
  try {
    return readdirSync(folder, { withFileTypes: true, encoding: "latin1" })
      .filter((entry) => entry.isDirectory())
      .map(pathOf);
  } catch {
    return [];
  }
}
