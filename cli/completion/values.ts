import { JOB_TOOLS } from "../../host/jobs/job-tools.ts";
import { pendingFor } from "../../host/requests/store.ts";
import { declaredEntries, declaredKeys, everyToolbox } from "../../host/void-rules/declarations.ts";
import { flatName } from "../../protocol/names.ts";
import type { Fields } from "../../protocol/wire.ts";
import { valueIn } from "../../registry/grants/grant.ts";
import { listGrants } from "../../registry/grants/list.ts";
import { wordsOf } from "../../registry/grants/words.ts";
import { findToolbox } from "../../registry/registry.ts";
import type { Site } from "../../registry/site.ts";
import { installedNames } from "../../registry/stores/shelf.ts";
import { LIMIT_KEYS } from "../../sandbox-profiles/limits.ts";
import { flagOf } from "../../schemas/command-line.ts";
import { LOG_LEVELS } from "../../system/log.ts";
import { loadManifests } from "../built-ins.ts";
import { CLIENT_NAMES } from "../setup/client-names.ts";

export interface Candidate {
  word: string;
  about?: string;
}

export interface Place {
  command: string;
  /** The words after the command that are no flags. */
  operands: string[];
  site(): Site;
}

type Source = (place: Place) => readonly (Candidate | string)[];

const files: Source = () => [":files"];
const toolboxes: Source = ({ site }) =>
  everyToolbox(loadManifests(site())).map(({ name, manifest }) => ({ word: name, about: manifest.description }));
const tools: Source = (place) => toolsOf(place).map(({ name }) => flatName(name));
const requests: Source = ({ site }) => pendingFor(site()).here.map(({ id, summary }) => ({ word: id, about: summary }));

/** By a flag, an argument's name or a flag's placeholder, alone or after a command. None of them starts a toolbox. */
const SOURCES: Record<string, Source> = {
  dir: () => [":folders"],
  path: files,
  file: files,
  "install ref": files,
  toolbox: toolboxes,
  "--toolbox": toolboxes,
  tool: tools,
  "--tool": tools,
  client: () => CLIENT_NAMES,
  "--client": () => CLIENT_NAMES,
  level: () => LOG_LEVELS,
  "approve id": requests,
  "decline id": requests,
  "uninstall name": ({ site }) => installedNames(site()),
  "grant profile|host": ({ site }) =>
    [...loadManifests(site()).profiles.values()].flatMap(({ name, description, for_owner_of }) =>
      for_owner_of ? [] : { word: name, about: description },
    ),
  "revoke profile|host": ({ site, operands }) =>
    listGrants(site(), loadManifests(site()), { all: false })
      .filter(({ toolbox, key }) => toolbox === operands[0] && (key === "profiles" || key === "allow_hosts"))
      .map(wordsOf),
  "grant --limit": () => LIMIT_KEYS.map((key) => `${key}=`),
  "revoke --limit": () => LIMIT_KEYS,
  "grant --spec": (place) =>
    Object.entries(settingsOf(place)).flatMap(([key, setting]) =>
      ((valueIn(setting, ["enum"]) as string[] | undefined) ?? [""]).map((value) => `${key}=${value}`),
    ),
  "revoke --spec": (place) => Object.keys(settingsOf(place)),
  "call flags": (place) => {
    const tool = toolsOf(place).find(({ name }) => flatName(name) === place.operands[0]);
    return Object.entries((tool?.input_schema.properties ?? {}) as Fields).map(([key, field]) => ({
      word: flagOf(key),
      about: String(valueIn(field, ["description"]) ?? ""),
    }));
  },
};

/** From the first of the names that has a source. A broken manifest gives none, since an error would garble the prompt. */
export function valuesFor(place: Place, ...names: string[]): Candidate[] {
  const key = names.flatMap((name) => [`${place.command} ${name}`, name]).find((name) => Object.hasOwn(SOURCES, name));
  try {
    return (SOURCES[key ?? ""]?.(place) ?? []).map((value) => (typeof value === "string" ? { word: value } : value));
  } catch {
    return [];
  }
}

function toolsOf({ site }: Place): { name: string; input_schema: Fields }[] {
  return [
    ...[...loadManifests(site()).toolboxes.values()].flatMap((toolbox) => declaredEntries(toolbox) ?? []),
    ...JOB_TOOLS,
  ];
}

function settingsOf({ site, operands: [name = ""] }: Place): Fields {
  const toolbox = findToolbox(loadManifests(site()), name);
  return ((toolbox && declaredKeys(toolbox).spec?.properties) ?? {}) as Fields;
}
