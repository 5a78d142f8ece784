import { join } from "node:path";
import { isDeepStrictEqual } from "node:util";
import { anchorPaths, isOverlay, isShipped, mergeLayers } from "../merge-layers.ts";
import type { Registry } from "../registry.ts";
import { type Site, workspaceStateFolder } from "../site.ts";
import { everyWorkspaceFolder, stateFilesIn } from "../state-file.ts";
import type { Toolbox } from "../toolbox.ts";
import { type Grant, grantsIn } from "./grant.ts";
import { riskOf } from "./risks.ts";
import { grantsFolder, readGrants } from "./store.ts";
import { lastUse, timeWritten } from "./times.ts";

export interface ListedGrant extends Grant {
  /** `team` is the repository's policy, and `flag` a manifest that `--toolboxes` names. */
  scope: "here" | "everywhere" | "team" | "flag";
  /** With `here` and `team`. */
  workspace?: string;
  file: string;
  /** Unknown for a line that was written by hand. */
  time?: string;
  until?: string;
  /** For a host that has been used. */
  last_used?: string;
  /** What a risky one opens. */
  warning?: string;
}

/** All that has been added to what the toolboxes came with. With `all`, the `here` grants of other workspaces too. */
export function listGrants(site: Site, registry: Registry, { all = site.incidental } = {}): ListedGrant[] {
  const everyFolder = everyWorkspaceFolder(site);
  const here = all ? everyFolder.map((folder) => join(folder, "grants")) : [grantsFolder(site, true)];
  const stored = [grantsFolder(site, false), ...here]
    .flatMap((folder) => readGrants(stateFilesIn(folder)))
    .map(({ v: _, ...grant }): ListedGrant => ({ ...grant, scope: grant.workspace ? "here" : "everywhere" }));
  const written = [...registry.toolboxes.values(), ...registry.disabled].flatMap((toolbox) => writtenIn(toolbox, site));
  return [...written, ...stored]
    .map((grant) => {
      const own = { ...site, workspace: grant.workspace ?? site.workspace };
      const folders = grant.workspace ? [workspaceStateFolder(own)] : everyFolder;
      const last_used = grant.key === "allow_hosts" ? lastUse(folders, grant) : undefined;
      return { ...grant, last_used, warning: riskOf(own, registry, grant) };
    })
    .sort((a, b) => a.toolbox.localeCompare(b.toolbox));
}

function writtenIn({ name, layers, manifest }: Toolbox, site: Site): ListedGrant[] {
  const has = (grants: Grant[], grant: Grant): boolean => grants.some((other) => isDeepStrictEqual(other, grant));
  const shipped = grantsIn(mergeLayers(name, layers.filter(isShipped)));
  const [inForce, personal] = [manifest, mergeLayers(name, layers.filter(isOverlay))].map(grantsIn) as [
    Grant[],
    Grant[],
  ];
  return layers.flatMap((layer) => {
    const { origin, file } = layer;
    if (isShipped(layer) || origin === "grant") return [];
    const added = grantsIn(anchorPaths(layer)).filter(
      (grant) => !has(shipped, grant) && has(origin === "team" ? inForce : personal, grant),
    );
    return added.map((grant): ListedGrant => {
      if (origin === "team") return { ...grant, scope: origin, workspace: site.workspace, file, time: layer.trustedAt };
      return { ...grant, scope: origin === "flag" ? origin : "everywhere", file, time: timeWritten(site, grant) };
    });
  });
}
