import type { Site } from "../../registry/site.ts";
import type { Toolbox } from "../../registry/toolbox.ts";
import { Watch } from "../../registry/watch.ts";
import { dockerEngine } from "../../toolboxes/docker/outside/engine.ts";
import { gitMetadata } from "../../toolboxes/git/outside/metadata.ts";
import { gitRemotes } from "../../toolboxes/git/outside/remotes.ts";
import { gitSigning } from "../../toolboxes/git/outside/signing.ts";
import { nixStore } from "../../toolboxes/nix/outside/store.ts";
import type { Planning } from "../plan.ts";
import { packageRegistries } from "./package-registries.ts";
import { combine, type Found, type Probe } from "./probe.ts";
import { toolchains } from "./toolchains.ts";

const PROBES: Record<string, Probe> = {
  "docker-engine": dockerEngine,
  "git-metadata": gitMetadata,
  "git-remotes": gitRemotes,
  "git-signing": gitSigning,
  "nix-store": nixStore,
  "package-registries": packageRegistries,
  toolchains,
};

export const PROBE_NAMES = Object.keys(PROBES);

const answers = new WeakMap<Site, Map<string, { settings: string; found: Promise<Partial<Found>>; watch: Watch }>>();

/** Runs the probes of a toolbox's profiles. Each answer is kept until a file that it depends on changes. */
export async function discoverFor(toolbox: Toolbox, { site, registry }: Planning, watch: Watch): Promise<Found> {
  const own = await Promise.all(probesOf(toolbox).map((name) => cached(name, toolbox, site, watch)));
  const fromOthers = [...registry.toolboxes.values()]
    .filter((other) => other !== toolbox)
    .flatMap((other) =>
      probesOf(other).flatMap((name) => PROBES[name]?.forOthers?.({ site, toolbox: other, watch }, toolbox) ?? []),
    );
  return combine([...own, ...fromOthers]);
}

export function probesOf({ grants, profiles }: Toolbox): string[] {
  return [
    ...new Set([...(grants.toolchains ? ["toolchains"] : []), ...profiles.flatMap(({ discover }) => discover ?? [])]),
  ];
}

async function cached(name: string, toolbox: Toolbox, site: Site, outer: Watch): Promise<Partial<Found>> {
  const cache = answers.get(site) ?? new Map();
  answers.set(site, cache);
  const key = `${name} ${toolbox.name}`;
  const settings = JSON.stringify([toolbox.manifest.spec, toolbox.grants.network]);
  let answer = cache.get(key);
  if (answer?.settings !== settings || answer.watch.changed()) {
    const watch = new Watch();
    answer = { settings, watch, found: Promise.resolve(PROBES[name]?.discover({ site, toolbox, watch }) ?? {}) };
    cache.set(key, answer);
    answer.found.catch(() => cache.delete(key));
  }
  const found = await answer.found;
  outer.include(answer.watch);
  return found;
}
