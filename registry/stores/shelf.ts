import { randomUUID } from "node:crypto";
import { mkdirSync, mkdtempSync, renameSync, rmSync, symlinkSync, writeFileSync } from "node:fs";
import { join, relative } from "node:path";
import { z } from "zod";
import { entriesOf, followLinks, peek, readSmallFile } from "../links.ts";
import type { Site } from "../site.ts";
import type { Origin } from "./store.ts";

/** One downloaded version. `installed/NAME` is a symlink to the `root` of the one in use. */
export interface Version {
  /** Holds `files/` and, once the version is installed, `origin.json`. */
  folder: string;
  /** The folder of its manifest. */
  root: string;
  name: string;
  origin: Origin;
}

const record = z.object({
  name: z.string(),
  root: z.string(),
  origin: z.object({
    source: z.string(),
    tag: z.string().optional(),
    digest: z.string().optional(),
    store_path: z.string().optional(),
  }),
});

export function shelfOf(site: Site): string {
  return join(site.configFolder, "installed");
}

export function installedNames(site: Site): string[] {
  return entriesOf(shelfOf(site)).filter((name) => !name.startsWith("."));
}

/** Makes the folder of a new version, which nothing loads until it is activated. */
export function newVersionFolder(site: Site): { folder: string; discard(): void } {
  const versions = join(shelfOf(site), ".versions");
  mkdirSync(versions, { recursive: true });
  const folder = mkdtempSync(join(versions, "v"));
  mkdirSync(join(folder, "files"));
  return { folder, discard: () => rmSync(folder, { recursive: true, force: true }) };
}

export function keptVersions(site: Site): Version[] {
  const versions = join(shelfOf(site), ".versions");
  return entriesOf(versions).flatMap((entry) => {
    const folder = join(versions, entry);
    try {
      const { name, root, origin } = record.parse(JSON.parse(readSmallFile(join(folder, "origin.json")) ?? ""));
      return peek(join(folder, root)) ? [{ folder, root: join(folder, root), name, origin }] : [];
    } catch {
      // An install that is under way, or was killed.
      return [];
    }
  });
}

export function isActive(site: Site, { name, root }: Version): boolean {
  return followLinks(join(shelfOf(site), name)).real === followLinks(root).real;
}

/** One rename puts the version in force. An earlier download of the same reference is dropped. */
export function activate(site: Site, version: Version): void {
  const { folder, root, name, origin } = version;
  const shelf = shelfOf(site);
  writeFileSync(join(folder, "origin.json"), JSON.stringify({ name, root: relative(folder, root), origin }));
  const draft = join(shelf, `.${randomUUID()}`);
  try {
    symlinkSync(relative(shelf, root), draft);
    renameSync(draft, join(shelf, name));
  } finally {
    rmSync(draft, { force: true });
  }
  for (const old of keptVersions(site)) {
    const same = old.name === name && old.origin.source === origin.source && old.origin.tag === origin.tag;
    if (same && old.folder !== folder) rmSync(old.folder, { recursive: true, force: true });
  }
}

export function remove(site: Site, name: string): void {
  rmSync(join(shelfOf(site), name), { force: true });
  for (const { folder } of keptVersions(site).filter((version) => version.name === name)) {
    rmSync(folder, { recursive: true, force: true });
  }
}
