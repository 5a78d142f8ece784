import { createHash } from "node:crypto";
import { mkdirSync, rmSync, writeFileSync } from "node:fs";
import { join } from "node:path";
import { entriesOf, peek, readSmallFile } from "../registry/links.ts";
import { type Site, workspaceStateFolder } from "../registry/site.ts";
import type { Watch } from "../registry/watch.ts";
import { isInside } from "../system/paths.ts";

// One small file for each fact, so that two servers on one workspace never overwrite each other's.

/** Paths that a keeper has asked to keep read-only for everyone else. */
export function recordedProtections(site: Site, watch: Watch): string[] {
  const folder = join(workspaceStateFolder(site), "protected");
  watch.content(folder);
  return entriesOf(folder).flatMap((name) => readSmallFile(join(folder, name)) || []);
}

export function recordProtection(site: Site, path: string): void {
  const folder = join(workspaceStateFolder(site), "protected");
  const file = join(folder, createHash("sha256").update(path).digest("hex").slice(0, 16));
  if (readSmallFile(file) === path) return;
  mkdirSync(folder, { recursive: true, mode: 0o700 });
  writeFileSync(file, path);
}

/** Only what is gone is forgotten, so this lifts no guard. It frees the name for the shell to use again. */
export function forgetProtections(site: Site, folders: string[]): void {
  const records = join(workspaceStateFolder(site), "protected");
  for (const file of entriesOf(records).map((name) => join(records, name))) {
    const path = readSmallFile(file);
    if (path && !peek(path) && folders.some((folder) => isInside(path, folder))) rmSync(file, { force: true });
  }
}
