import { dirname, normalize } from "node:path";
import { ToolcribError } from "../protocol/errors.ts";
import { addGrants, type Grants, NO_GRANTS } from "../sandbox-profiles/grants.ts";
import type { Profile } from "../sandbox-profiles/profile.ts";
import { didYouMean } from "../text/did-you-mean.ts";
import { LAUNCH_KEYS, type Manifest } from "./manifest.ts";
import { type Layer, launcherOf, mergeLayers } from "./merge-layers.ts";
import { checkProfileNames, type Profiles, profilesFor } from "./profiles.ts";
import type { Site } from "./site.ts";

export type { Layer };

/** A toolbox after overlays and profiles. */
export interface Toolbox {
  name: string;
  enabled: boolean;
  /** The overlaid manifest, without what profiles add. */
  manifest: Manifest;
  /** The files it was made from, earliest first. */
  layers: Layer[];
  /** The folder of the manifest that says how it starts. */
  folder: string;
  owns: string[];
  profiles: Profile[];
  /** The manifest's grants and its profiles' together. Paths still hold their variables. */
  grants: Grants;
  /** What it would be if the workspace's manifests were trusted as they are now, unless they are. */
  proposed?: Toolbox;
  /** Why it must not run, though it keeps its binaries and its guards. */
  withheld?: string;
}

export function assembleToolbox(layers: [Layer, ...Layer[]], profiles: Profiles, others: string[]): Toolbox {
  for (const layer of layers) checkLayer(layer, profiles);
  const manifest = mergeLayers(layers[0].value.name, layers);
  const launcher = launcherOf(layers);
  if (!launcher) {
    throw new ToolcribError(
      "INVALID_ARGUMENT",
      `${layers[0].locate(["name"])}: name: there is no toolbox "${manifest.name}" to overlay.` +
        `${didYouMean(manifest.name, others)} A new toolbox needs one of these keys: ${LAUNCH_KEYS.join(", ")}.`,
    );
  }
  const { name, enabled = true, canonical_for: owns = [] } = manifest;
  return withManifest({ name, enabled, layers, folder: dirname(launcher.file), owns }, manifest, profiles);
}

export function withManifest(
  toolbox: Omit<Toolbox, "manifest" | "profiles" | "grants">,
  manifest: Manifest,
  profiles: Profiles,
): Toolbox {
  const applied = profilesFor(manifest.sandbox?.profiles ?? [], toolbox.owns, profiles);
  const grants = applied.reduce<Grants>(addGrants, { ...NO_GRANTS, ...manifest.sandbox });
  return { ...toolbox, manifest, profiles: applied, grants };
}

/** Fills in `~` and the variables of a manifest's path or argument. */
export function expandVariables(template: string, site: Site, folder: string): string {
  const values: Record<string, string> = {
    WORKSPACE: site.workspace,
    HOME: site.home,
    TMPDIR: normalize(site.env.TMPDIR || "/tmp"),
    TOOLBOX_DIR: folder,
  };
  return template.replace(/^~(?=\/|$)|\$\{(\w+)\}/g, (whole, name = "HOME") => values[name] ?? whole);
}

function checkLayer({ value, locate }: Layer, profiles: Profiles): void {
  checkProfileNames(
    value.sandbox?.profiles,
    profiles,
    (i) => `${locate(["sandbox", "profiles", i])}: sandbox.profiles`,
  );
  const [first, second] = LAUNCH_KEYS.filter((key) => value[key]);
  if (!second) return;
  throw new ToolcribError("INVALID_ARGUMENT", `${locate([second])}: ${second}: ${first} is set too. Keep one of them.`);
}
