import { join } from "node:path";
import { requirementsOf } from "../planner/command.ts";
import type { LiveRegistry } from "../registry/live-registry.ts";
import { userPath } from "../registry/programs.ts";
import type { Site } from "../registry/site.ts";
import { Watch } from "../registry/watch.ts";
import { hasFixedTools } from "./catalog.ts";

/** The files that the list of tools rests on. Nothing when a toolbox has to be asked for its tools, or a manifest is invalid. */
export function listingBasis(site: Site, registry: LiveRegistry): Watch | undefined {
  const toolboxes = [...registry.current.toolboxes.values()];
  if (registry.problem || !toolboxes.every(hasFixedTools)) return undefined;
  const watch = new Watch();
  watch.include(registry.basis);
  watch.content(join(site.dist, "cli.cjs"));
  for (const path of [site.workspace, site.workspaceAsGiven, ...site.toolboxFolders]) watch.identity(path);
  for (const toolbox of toolboxes) {
    watch.content(join(toolbox.folder, "catalog.json"));
    const required = requirementsOf(toolbox, site);
    if (required.some(({ name, path }) => !path && name.includes("/"))) return undefined;
    for (const { name, path } of required)
      for (const file of path ? [path] : userPath(site).map((folder) => join(folder, name))) watch.content(file);
  }
  return watch;
}
