import { join } from "node:path";
import { ToolcribError } from "../protocol/errors.ts";
import { entriesOf, followLinks } from "./links.ts";
import { MANIFEST_NAMES } from "./manifest.ts";
import { passesThroughWorkspace } from "./programs.ts";
import type { Site } from "./site.ts";
import type { Watch } from "./watch.ts";

export const PROFILE_FOLDERS = ["sandbox-profiles", "profiles"];

export interface Source {
  file: string;
  origin: "built-in" | "installed" | "user" | "flag" | "team" | "grant";
  /** When a person accepted this very content with `toolcrib trust`. */
  trustedAt?: string;
  /** For one in the workspace. Its text is what was trusted or what is on disk, and they may differ. */
  gated?: { text: string; programsChanged: boolean };
}

export interface Search {
  site: Site;
  watch: Watch;
  warnings: string[];
}

/** Every manifest file, earliest first. */
export function findManifests(search: Search): Source[] {
  const { site } = search;
  const builtIn = join(site.dist, "toolboxes");
  const flagged = site.toolboxFolders.flatMap((folder) => {
    const files = manifestsBelow(folder, search);
    if (manifestIn(folder)) {
      search.warnings.push(`${manifestIn(folder)} is not loaded: --toolboxes takes the folder above a toolbox's own.`);
    }
    return files;
  });
  const user = manifestsBelow(join(site.configFolder, "toolboxes"), search).filter((file) => !flagged.includes(file));
  return [
    ...entriesOf(builtIn)
      .flatMap((name) => manifestIn(join(builtIn, name)) ?? [])
      .map(from("built-in")),
    ...outsideWorkspace(manifestsBelow(join(site.configFolder, "installed"), search), search).map(from("installed")),
    ...outsideWorkspace(user, search).map(from("user")),
    ...flagged.map(from("flag")),
  ];
}

/** Every profile file, earliest first. */
export function findProfiles(search: Search): string[] {
  const list = (folder: string): string[] =>
    entriesOf(folder)
      .filter((name) => /\.ya?ml$/.test(name))
      .map((name) => join(folder, name));
  const folders = PROFILE_FOLDERS.map((name) => join(search.site.configFolder, name));
  for (const folder of folders) search.watch.content(folder);
  const user = folders.flatMap(list);
  for (const file of user) search.watch.content(file);
  return [...list(join(search.site.dist, "sandbox-profiles")), ...outsideWorkspace(user, search)];
}

export function manifestIn(folder: string): string | undefined {
  const [first, second] = entriesOf(folder).filter((name) => MANIFEST_NAMES.includes(name));
  if (second) throw new ToolcribError("INVALID_ARGUMENT", `${folder} holds both ${first} and ${second}. Keep one.`);
  return first && join(folder, first);
}

export function manifestsBelow(parent: string, { watch }: Search): string[] {
  watch.content(parent);
  return entriesOf(parent)
    .filter((name) => !name.startsWith("."))
    .flatMap((name) => {
      watch.content(join(parent, name));
      const file = manifestIn(join(parent, name));
      if (file) watch.content(file);
      return file ?? [];
    });
}

export function outsideWorkspace(files: string[], { site, warnings }: Search): string[] {
  // Commands that only edit the configuration are often run from HOME, which is then no workspace at all.
  if (site.incidental) return files;
  return files.filter((file) => {
    if (!passesThroughWorkspace(site, file)) return true;
    warnings.push(
      `${followLinks(file).real} is not loaded, because it is inside the workspace. Move it, or name its source with --toolboxes.`,
    );
    return false;
  });
}

function from(origin: Source["origin"]): (file: string) => Source {
  return (file) => ({ file, origin });
}
