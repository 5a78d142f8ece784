import type { Site } from "../../registry/site.ts";
import type { Toolbox } from "../../registry/toolbox.ts";
import { Watch } from "../../registry/watch.ts";
import type { Outside } from "../outside.ts";
import { keepersOf, type Planning } from "../planning.ts";
import { packageRegistries } from "./package-registries.ts";
import { combine, type Found, type Probe, type ProbeInput } from "./probe.ts";
import { registryCredentials } from "./registry-credentials/index.ts";
import { toolchains } from "./toolchains.ts";

const GENERAL: Record<string, Probe> = {
  "package-registries": packageRegistries,
  "registry-credentials": registryCredentials,
  toolchains,
};

/** Every probe that a profile can name. */
export function knownProbes(outsides: Outside[]): Record<string, Probe> {
  return Object.assign({}, ...outsides.map(({ probes }) => probes), GENERAL);
}

const answers = new WeakMap<Site, Map<string, { settings: string; found: Promise<Partial<Found>>; watch: Watch }>>();

/** Runs the probes of a toolbox's profiles. Each answer is kept until a file that it depends on changes. */
export async function discoverFor(
  toolbox: Toolbox,
  { site, registry, outsides }: Planning,
  watch: Watch,
): Promise<Found> {
  const [probes, keepers] = [knownProbes(outsides), keepersOf(outsides)];
  const own = await Promise.all(
    probesOf(toolbox).map((name) => cached(name, probes[name], { site, toolbox, keepers, watch })),
  );
  const fromOthers = [...registry.toolboxes.values()]
    .filter((other) => other !== toolbox)
    .flatMap((other) =>
      probesOf(other).flatMap(
        (name) => probes[name]?.forOthers?.({ site, toolbox: other, keepers, watch }, toolbox) ?? [],
      ),
    );
  // A setting with a stand-in outranks the same setting without, in whatever order the profiles are named.
  const standsIn = ({ credentials }: Partial<Found>): number => (credentials?.length ? 1 : 0);
  const found = combine([...own.toSorted((a, b) => standsIn(a) - standsIn(b)), ...fromOthers]);
  for (const [file, line] of found.homeLines) found.homeFiles[file] = `${found.homeFiles[file] ?? ""}${line}\n`;
  return found;
}

export function probesOf({ grants, profiles }: Toolbox): string[] {
  return [
    ...new Set([...(grants.toolchains ? ["toolchains"] : []), ...profiles.flatMap(({ discover }) => discover ?? [])]),
  ];
}

async function cached(name: string, probe: Probe | undefined, input: ProbeInput): Promise<Partial<Found>> {
  const { site, toolbox, watch: outer } = input;
  const cache = answers.get(site) ?? new Map();
  answers.set(site, cache);
  const key = `${name} ${toolbox.name}`;
  const settings = JSON.stringify([toolbox.manifest.spec, toolbox.grants.network, toolbox.grants.write_paths]);
  let answer = cache.get(key);
  if (answer?.settings !== settings || answer.watch.changed()) {
    const watch = new Watch();
    answer = { settings, watch, found: Promise.resolve(probe?.discover({ ...input, watch }) ?? {}) };
    cache.set(key, answer);
    answer.found.catch(() => cache.delete(key));
  }
  const found = await answer.found;
  outer.include(answer.watch);
  return found;
}
