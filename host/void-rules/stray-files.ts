import { accessSync, constants } from "node:fs";
import { basename, dirname, join } from "node:path";
import { entriesOf, peek, statsOf } from "../../registry/links.ts";
import { MANIFEST_NAMES } from "../../registry/manifest.ts";
import type { Registry } from "../../registry/registry.ts";
import type { Site } from "../../registry/site.ts";
import { PROFILE_FOLDERS } from "../../registry/sources.ts";
import { teamFolder } from "../../registry/trust/gates.ts";
import { readText } from "../../registry/yaml-file.ts";
import { everyToolbox } from "./declarations.ts";

/** Hidden, set aside on purpose, or left by an editor. */
const IGNORED = /^[.#]|^node_modules$|~$|\.(bak|backup|old|orig|off|disabled|example|sample|swp|tmp|md)$/i;
const SETTINGS = /\.(ya?ml|yam|ymal|json|toml|conf)(\.txt)?\s*$/i;
const NAME = /^(?:\{\s*|\s*(?="))?"?name"?\s*[:=]\s*["']?([a-z0-9][a-z0-9-]*)/m;
const RULES = /^(?:(?:\{.*|\s*)"|\{.*|\[)?(sandbox|approval|canonical_for)"?\s*[:=\]]/m;
const OTHER_KEYS = /^(spec|enabled|run|tools|mcp):/m;
/** A --toolboxes folder may be a whole project. */
const MAX_ENTRIES = 200;

/** Files that look like a manifest or a profile, at a place or under a name where nothing reads them. */
export function strayFiles(site: Site, registry: Registry): string[] {
  const own = join(site.configFolder, "toolboxes");
  const names = everyToolbox(registry).map(({ name }) => name);
  const elsewhere = childrenOf(site.configFolder).filter(
    (path) => ![...PROFILE_FOLDERS, "toolboxes", "installed"].includes(basename(path)),
  );
  const asProfile = (file: string): string => {
    const name = /^profile\./.test(basename(file)) ? basename(dirname(file)) : stemOf(file);
    return notRead(file, join(site.configFolder, "sandbox-profiles", `${name}.yaml`));
  };
  const asManifest = (file: string, parent: string): string => {
    const name =
      NAME.exec(textOf(file))?.[1] ??
      file
        .split("/")
        .map(stemOf)
        .findLast((part) => names.includes(part));
    return notRead(file, join(parent, name ?? "NAME", "toolbox.yaml"));
  };
  return [
    ...[...new Set([own, ...site.toolboxFolders, teamFolder(site)])].flatMap((parent) => [
      ...childrenOf(parent).flatMap((path) => (parent === own ? unreachable(path) : [])),
      ...straysAmongToolboxes(parent, parent === own || parent === teamFolder(site)).map((file) =>
        asManifest(file, parent),
      ),
    ]),
    ...elsewhere
      .flatMap((path) => filesBelow(path, 2))
      .filter((file) => /\.ya?ml$/i.test(file) || readsAsManifest(file))
      .map((file) => (/profile/i.test(file.slice(site.configFolder.length)) ? asProfile(file) : asManifest(file, own))),
    ...PROFILE_FOLDERS.flatMap((name) => straysAmongProfiles(join(site.configFolder, name))).map((file) =>
      readsAsManifest(file) && NAME.test(textOf(file)) ? asManifest(file, own) : asProfile(file),
    ),
  ];
}

/** In toolcrib's own folder any settings file is suspect. Beside other things, only one that reads as a manifest is. */
function straysAmongToolboxes(parent: string, isOwn: boolean): string[] {
  return childrenOf(parent).flatMap((path) => {
    const isLoaded = (file: string): boolean => dirname(file) === path && MANIFEST_NAMES.includes(basename(file));
    // The load itself warns of this one.
    if (!isOwn && MANIFEST_NAMES.includes(basename(path))) return [];
    const hasManifest = entriesOf(path).some((name) => MANIFEST_NAMES.includes(name));
    return filesBelow(path, hasManifest ? 1 : 2).filter((file) => {
      const isSuspect =
        !hasManifest && (/^toolbox(es)?\.ya?ml/i.test(basename(file)) || (isOwn && SETTINGS.test(file)));
      return !isLoaded(file) && (isSuspect || readsAsManifest(file));
    });
  });
}

function straysAmongProfiles(folder: string): string[] {
  return filesBelow(folder, 2).filter((file) => dirname(file) !== folder || !/\.ya?ml$/.test(file));
}

function unreachable(path: string): string[] {
  try {
    if (statsOf(path)?.isFile() !== true) accessSync(path, constants.R_OK | constants.X_OK);
    return [];
  } catch {
    const cause = peek(path)?.isSymbolicLink() && !statsOf(path) ? "is a link to nothing" : "cannot be opened";
    return [`${path} ${cause}, so no manifest is read from it. Repair or remove it.`];
  }
}

function notRead(file: string, place: string): string {
  return `${file}:1: this file is not read, so its rules do nothing. ${peek(place) ? "Merge it into" : "Move it to"} ${place}`;
}

function readsAsManifest(file: string): boolean {
  if (!SETTINGS.test(file) && /\.(?!txt$)/.test(basename(file))) return false;
  const text = textOf(file);
  return (RULES.test(text) && (NAME.test(text) || /\.ya?ml$/.test(file))) || (NAME.test(text) && OTHER_KEYS.test(text));
}

function filesBelow(path: string, depth: number): string[] {
  if (statsOf(path)?.isFile()) return [path];
  return depth > 0 ? childrenOf(path).flatMap((child) => filesBelow(child, depth - 1)) : [];
}

function childrenOf(folder: string): string[] {
  const names = entriesOf(folder).filter((name) => !IGNORED.test(name));
  return names.slice(0, MAX_ENTRIES).map((name) => join(folder, name));
}

function stemOf(file: string): string {
  return basename(file).replace(/\..*/, "");
}

function textOf(file: string): string {
  try {
    return readText(file);
  } catch {
    return "";
  }
}
