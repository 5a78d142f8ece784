import { dirname, join, relative } from "node:path";
import { isDeepStrictEqual } from "node:util";
import { ToolcribError } from "../../protocol/errors.ts";
import { followLinks } from "../links.ts";
import { LAUNCH_KEYS, manifestSchema } from "../manifest.ts";
import type { Layer } from "../merge-layers.ts";
import { passesThroughWorkspace } from "../programs.ts";
import type { Site } from "../site.ts";
import { manifestsBelow, type Search, type Source } from "../sources.ts";
import { parseYaml, readText } from "../yaml-file.ts";
import { type Content, digestPrograms } from "./content.ts";
import { readRecord, recordFile, spelled, type TrustRecord, writeRecord } from "./record.ts";

/** A folder of toolboxes whose content a checkout can change. */
export interface Gate {
  folder: string;
  origin: "team" | "flag";
  /** What it holds in the workspace. */
  now: Content[];
  record?: TrustRecord | "damaged";
}

export function teamFolder({ workspace }: Site): string {
  return join(workspace, ".toolcrib/toolboxes");
}

/** In the order in which they apply. `sources` are the manifests that would load with no question of trust. */
export function findGates(search: Search, sources: Source[]): Gate[] {
  const { site, watch } = search;
  if (site.incidental) return [];
  const open = (folder: string, origin: Gate["origin"], files: string[]): Gate[] => {
    const record = readRecord(site, folder);
    if (files.length === 0 && !record && (origin === "team" || !passesThroughWorkspace(site, folder))) return [];
    watch.content(recordFile(site, folder));
    const now = files.map((file): Content => {
      const text = readText(file);
      return { name: relative(folder, file), text, programs: mayRun(file, text) ? digestPrograms(file, search) : {} };
    });
    const isPlantable = origin === "team" && passesThroughWorkspace(site, site.stateFolder);
    return [{ folder, origin, now, record: isPlantable ? undefined : record }];
  };
  const flagged = [...new Set(site.toolboxFolders)].flatMap((folder) => {
    const files = sources.flatMap(({ file, origin }) =>
      origin === "flag" && dirname(dirname(file)) === folder ? file : [],
    );
    return open(
      folder,
      "flag",
      files.filter((file) => passesThroughWorkspace(site, file)),
    );
  });
  const isFlagged = site.toolboxFolders.some((folder) => spelled(site, folder) === teamFolder(site));
  return [...flagged, ...(isFlagged ? [] : open(teamFolder(site), "team", teamManifests(search)))];
}

/** A person named the folder, so what it holds at first counts as their word. Only a server calls this. */
export function recordFirstLoads(site: Site, gates: Gate[]): void {
  for (const { folder, origin, now, record } of gates) if (origin === "flag" && !record) writeRecord(site, folder, now);
}

export function trustedContents(site: Site, { folder, origin, now, record }: Gate): Content[] {
  if (record !== "damaged") return record?.manifests ?? (origin === "flag" ? now : []);
  throw new ToolcribError(
    "INVALID_ARGUMENT",
    `${recordFile(site, folder)} is damaged or from a newer toolcrib, so what was trusted of ${folder} is unknown. Review it again with: toolcrib trust`,
  );
}

export function layersOf({ folder, origin, now, record }: Gate, contents: Content[]): Layer[] {
  const accepted = record === "damaged" ? undefined : record;
  return contents.map((content) => {
    const { name, text, programs } = content;
    const file = join(folder, name);
    const current = now.find((other) => other.name === name)?.programs ?? {};
    const programsChanged = mayRun(file, text) && !isDeepStrictEqual(current, programs);
    const isAccepted = !programsChanged && accepted?.manifests.some((other) => isDeepStrictEqual(other, content));
    return {
      ...parseYaml(file, text, manifestSchema),
      origin,
      trustedAt: isAccepted ? accepted?.time : undefined,
      gated: { text, programsChanged },
    };
  });
}

/** For the last good layers, while no newer ones load. A checkout can break a manifest and change a program at once. */
export function recheckPrograms(layers: Layer[], gates: Gate[], search: Search): Layer[] {
  const isUnchanged = (file: string): boolean => {
    const [before] = gates.flatMap(({ folder, now }) => now.filter(({ name }) => join(folder, name) === file));
    try {
      return isDeepStrictEqual(digestPrograms(file, search), before?.programs ?? {});
    } catch {
      return false;
    }
  };
  return layers.map((layer) => {
    const { file, gated } = layer;
    if (!gated || !mayRun(file, gated.text) || isUnchanged(file)) return layer;
    return { ...layer, trustedAt: undefined, gated: { ...gated, programsChanged: true } };
  });
}

function mayRun(file: string, text: string): boolean {
  const { value } = parseYaml(file, text, manifestSchema);
  return LAUNCH_KEYS.some((key) => value[key]) || Boolean(value.sandbox?.credentials?.some(({ command }) => command));
}

/** Through a link, the shell could write one, or an error could quote a file that is none of the project's. */
function teamManifests(search: Search): string[] {
  return manifestsBelow(teamFolder(search.site), search).filter((file) => {
    const [link] = followLinks(file).links;
    if (link) search.warnings.push(`${file} is not loaded, because ${link.path} is a symlink. Put the real one there.`);
    return !link;
  });
}
