import { createHash } from "node:crypto";
import { mkdirSync, writeFileSync } from "node:fs";
import { join } from "node:path";
import { entriesOf, readSmallFile } from "../registry/links.ts";
import { type Site, workspaceStateFolder } from "../registry/site.ts";
import type { Watch } from "../registry/watch.ts";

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
