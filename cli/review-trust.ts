import { dirname, join } from "node:path";
import { isDeepStrictEqual } from "node:util";
import { type Grant, grantsIn } from "../registry/grants/grant.ts";
import { riskOf } from "../registry/grants/risks.ts";
import { grantLayers } from "../registry/grants/store.ts";
import { type Manifests, readManifests } from "../registry/manifests.ts";
import { passesThroughWorkspace } from "../registry/programs.ts";
import { assembleRegistry, findToolbox, type Registry } from "../registry/registry.ts";
import type { Site } from "../registry/site.ts";
import { findManifests, type Search } from "../registry/sources.ts";
import type { Content } from "../registry/trust/content.ts";
import { type Difference, differenceOf } from "../registry/trust/difference.ts";
import { findGates, type Gate, teamFolder } from "../registry/trust/gates.ts";
import { recordedFolders, writeRecord } from "../registry/trust/record.ts";
import { Watch } from "../registry/watch.ts";
import { diffLines } from "../text/diff-lines.ts";
import { loadManifests } from "./built-ins.ts";
import { usageError } from "./command.ts";
import { tellProbe } from "./give-grant.ts";

export interface Review {
  /** Against what was trusted before. */
  files: { file: string; diff: string[] }[];
  /** Against what is in force now. */
  policy: Difference[];
  warnings: string[];
  /** Records exactly what was read for this review, whatever the files hold by now. */
  accept(): void;
}

const MAX_PROGRAMS = 40;

/** It throws if the content could not load. */
export function reviewTrust(given: Site): Review {
  const site = {
    ...given,
    toolboxFolders: given.toolboxFolders.length > 0 ? given.toolboxFolders : changedFolders(given),
  };
  const search = searchOf(site);
  const manifests = readManifests(search, { rehearsal: true });
  const after = assembleRegistry(site, manifests, grantLayers(search, manifests.profiles));
  const gates = manifests.gates.filter((gate) => isChanged(gate) || (gate.now.length > 0 && !acceptedOf(gate)));
  if (gates.some(({ origin }) => origin === "team") && passesThroughWorkspace(site, site.stateFolder))
    throw usageError(
      `Trust is kept in ${site.stateFolder}, which is in the workspace. Set XDG_STATE_HOME to a folder outside it.`,
    );
  const before = registryNow(site, manifests);
  const names = new Set(
    [before, after].flatMap(({ toolboxes, disabled }) => [...toolboxes.values(), ...disabled].map(({ name }) => name)),
  );
  const [had, has] = [before, after].map(grantsOf) as [Grant[], Grant[]];
  const gained = has.filter((grant) => !had.some((other) => isDeepStrictEqual(other, grant)));
  return {
    files: gates.flatMap(describeGate),
    policy: [...names].flatMap((name) => differenceOf(name, findToolbox(before, name), findToolbox(after, name))),
    warnings: [...gained.flatMap((grant) => riskOf(site, after, grant) ?? []), ...after.warnings],
    accept() {
      for (const { folder, now } of gates) writeRecord(site, folder, now, new Date().toISOString());
      for (const grant of gained) tellProbe(site, after, grant);
    },
  };
}

/** The `--toolboxes` folders that a server has loaded here, and that have changed since. */
function changedFolders(site: Site): string[] {
  const search = searchOf({
    ...site,
    toolboxFolders: recordedFolders(site).filter((folder) => folder !== teamFolder(site)),
  });
  return findGates(search, findManifests(search)).flatMap((gate) =>
    gate.origin === "flag" && isChanged(gate) ? gate.folder : [],
  );
}

/** What was trusted may no longer load. This is how to replace it, so the difference is then from none of it. */
function registryNow(site: Site, manifests: Manifests): Registry {
  try {
    return loadManifests(site);
  } catch {
    const layers = manifests.layers.filter(({ origin }) => origin !== "team" && origin !== "flag");
    return assembleRegistry(site, { ...manifests, layers, proposed: layers }, []);
  }
}

function grantsOf({ toolboxes }: Registry): Grant[] {
  return [...toolboxes.values()].flatMap(({ manifest }) => grantsIn(manifest));
}

function isChanged({ now, record }: Gate): boolean {
  const sorted = (contents: Content[]): Content[] => contents.toSorted((a, b) => (a.name < b.name ? -1 : 1));
  return record === "damaged" || !isDeepStrictEqual(sorted(record?.manifests ?? []), sorted(now));
}

/** Nobody was shown a first load. */
function acceptedOf({ record }: Gate): Content[] | undefined {
  return record !== "damaged" && record?.time ? record.manifests : undefined;
}

function describeGate(gate: Gate): Review["files"] {
  const { folder, now, record } = gate;
  if (record === "damaged" && now.length === 0) return [{ file: folder, diff: ["- all that was trusted here"] }];
  const accepted = acceptedOf(gate) ?? [];
  const firstLoaded = record === "damaged" ? [] : (record?.manifests ?? []);
  return [...new Set([...firstLoaded, ...now].map(({ name }) => name))].sort().flatMap((name) => {
    const named = (contents: Content[]): Content | undefined => contents.find((content) => content.name === name);
    const after = named(now);
    const before = named(after ? accepted : firstLoaded);
    const programs = describePrograms(before?.programs ?? {}, after?.programs ?? {});
    return [
      ...(before?.text === after?.text
        ? []
        : [{ file: join(folder, name), diff: diffLines(before?.text, after?.text) }]),
      ...(programs.length > 0 ? [{ file: `${dirname(join(folder, name))}/`, diff: programs }] : []),
    ];
  });
}

function describePrograms(before: Record<string, string>, after: Record<string, string>): string[] {
  const changed = Object.keys({ ...before, ...after }).filter((name) => before[name] !== after[name]);
  const lines = changed.slice(0, MAX_PROGRAMS).map((name) => {
    const state = !Object.hasOwn(after, name) ? "is gone" : Object.hasOwn(before, name) ? "has changed" : "is new";
    return `${state === "is gone" ? "-" : "+"} ${JSON.stringify(name)} ${state}`;
  });
  return changed.length > lines.length ? [...lines, `  and ${changed.length - lines.length} more files`] : lines;
}

function searchOf(site: Site): Search {
  return { site, watch: new Watch(), warnings: [] };
}
