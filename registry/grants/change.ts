import { rmSync } from "node:fs";
import { isDeepStrictEqual } from "node:util";
import { ToolcribError } from "../../protocol/errors.ts";
import { didYouMean } from "../../text/did-you-mean.ts";
import { type Action, editOverlay } from "../edit-grants.ts";
import { buildOwners } from "../ownership.ts";
import { checkProfileNames } from "../profiles.ts";
import { passesThroughWorkspace } from "../programs.ts";
import { findToolbox, loadRegistry, type Registry } from "../registry.ts";
import type { Site } from "../site.ts";
import type { Toolbox } from "../toolbox.ts";
import { trustEdit } from "../trust/record.ts";
import { type Grant, isListKey, manifestOf, pathOf, valueIn } from "./grant.ts";
import { grantFile, grantsFolder, readGrant, storeGrant, sweepEnded } from "./store.ts";
import { noteWritten } from "./times.ts";

// Only a person's own commands come here.

/** With neither, a grant holds in every workspace until it is revoked. */
export interface Extent {
  /** Only in the site's workspace. */
  here?: boolean;
  until?: Date;
}

export interface Changed {
  file: string;
  changed: boolean;
}

/** Throws what `makeGrant` would, and writes nothing. */
export function checkGrant(site: Site, registry: Registry, grant: Grant, { here, until }: Extent): Toolbox {
  const toolbox = toolboxNamed(registry, grant.toolbox);
  checkProfileNames(manifestOf(grant).sandbox?.profiles, registry.profiles, () => "Cannot grant it");
  if (grant.key === "enabled" && !toolbox.enabled) buildOwners([...registry.toolboxes.values(), toolbox]);
  if (here) checkWorkspace(site);
  if ((here || until) && !site.incidental && passesThroughWorkspace(site, site.stateFolder)) {
    throw invalid(
      `Such a grant is kept in ${site.stateFolder}, and nothing in the workspace can grant. Set XDG_STATE_HOME to a folder outside it.`,
    );
  }
  return toolbox;
}

/** A second grant of the same thing in the same scope replaces the first one's end. */
export function makeGrant(site: Site, grant: Grant, extent: Extent = {}): Changed {
  const { here = false, until } = extent;
  const toolbox = checkGrant(site, loadRegistry(site), grant, extent);
  const file = grantFile(site, grant, here);
  if (!here && !until) {
    const edited = editKeepingTrust(site, toolbox, "grant", grant);
    if (edited.changed) noteWritten(site, grant, true);
    rmSync(file, { force: true });
    return edited;
  }
  sweepEnded(grantsFolder(site, here));
  const before = readGrant(file);
  const changed = !before || before.until !== until?.toISOString() || !isDeepStrictEqual(before.value, grant.value);
  if (changed) storeGrant(site, grant, here, until);
  return { file, changed };
}

/**
 * Takes it from this workspace's grants with `here`, from those for every workspace with `here: false`, and otherwise
 * from both. A profile or a team's policy may still give it.
 */
export function revokeGrant(site: Site, grant: Grant, { here }: Pick<Extent, "here"> = {}): Changed {
  if (here) checkWorkspace(site);
  if (isListKey(grant.key)) manifestOf(grant, `Cannot revoke ${grant.value}`);
  const files = (here === undefined ? [true, false] : [here]).map((scope) => grantFile(site, grant, scope));
  const stored = files.filter(readGrant);
  for (const file of files) rmSync(file, { force: true });
  const registry = loadRegistry(site);
  // A stored grant can outlast its toolbox.
  const toolbox = stored[0] ? findToolbox(registry, grant.toolbox) : toolboxNamed(registry, grant.toolbox);
  const edited = !here && toolbox ? editKeepingTrust(site, toolbox, "revoke", grant) : undefined;
  if (edited?.changed) noteWritten(site, grant, false);
  if (edited?.changed || stored[0]) return edited?.changed ? edited : { file: stored[0] ?? "", changed: true };
  return edited ?? { file: grantFile(site, grant, true), changed: false };
}

export function isInForce(registry: Registry, { toolbox: name, key, value }: Grant): boolean {
  const toolbox = findToolbox(registry, name);
  if (!toolbox) return false;
  const { enabled, manifest, grants, profiles } = toolbox;
  const sandbox = { ...grants, profiles: profiles.map((profile) => profile.name) };
  const now = valueIn({ enabled, spec: manifest.spec, sandbox }, pathOf(key));
  return (isListKey(key) ? (now as unknown[]) : [now]).some((held) => isDeepStrictEqual(held, value));
}

/** The overlay can be a `--toolboxes` manifest in the workspace. */
function editKeepingTrust(site: Site, toolbox: Toolbox, action: Action, grant: Grant): Changed {
  const { before, after, file } = editOverlay(site, toolbox.proposed ?? toolbox, action, grant);
  if (after !== undefined) trustEdit(site, { file, before, after });
  return { file, changed: after !== undefined };
}

function toolboxNamed(registry: Registry, name: string): Toolbox {
  const toolbox = findToolbox(registry, name);
  if (toolbox) return toolbox;
  throw invalid(`There is no toolbox "${name}".${didYouMean(name, registry.toolboxes.keys())}`);
}

function checkWorkspace({ incidental, workspace }: Site): void {
  if (incidental) throw invalid(`${workspace} is no project. Run this in the project's folder, or add --workspace.`);
}

function invalid(message: string): ToolcribError {
  return new ToolcribError("INVALID_ARGUMENT", message);
}
