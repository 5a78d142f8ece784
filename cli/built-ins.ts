import type { Outside } from "../planner/outside.ts";
import { readOptions } from "../planner/read-options.ts";
import { loadRegistry, type Registry } from "../registry/registry.ts";
import type { Site } from "../registry/site.ts";
import { bash } from "../toolboxes/bash/outside/index.ts";
import { docker } from "../toolboxes/docker/outside/index.ts";
import { gh } from "../toolboxes/gh/outside/index.ts";
import { git } from "../toolboxes/git/outside/index.ts";
import { nix } from "../toolboxes/nix/outside/index.ts";

/** The one list of the built-in toolboxes that have a part in the host. */
export const OUTSIDES: Outside[] = [bash, docker, gh, git, nix];

export function loadManifests(site: Site): Registry {
  return loadRegistry(site, readOptions(OUTSIDES));
}
