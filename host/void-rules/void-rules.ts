import type { Registry } from "../../registry/registry.ts";
import type { Site } from "../../registry/site.ts";
import { voidApprovals } from "./approval-keys.ts";
import { everyToolbox, operatorsLayers } from "./declarations.ts";
import { voidGrants } from "./grants.ts";
import { voidProfiles } from "./profiles.ts";
import { voidSpec } from "./spec-keys.ts";
import { strayFiles } from "./stray-files.ts";

/** Each rule that the operator wrote and that does nothing, as `file:line: what and the fix`. It starts no toolbox. */
export function findVoidRules(site: Site, registry: Registry): string[] {
  const asWritten = everyToolbox(registry).map((toolbox) => toolbox.proposed ?? toolbox);
  const perToolbox = asWritten.flatMap((toolbox) => [
    ...voidApprovals(toolbox, registry),
    ...voidSpec(toolbox, registry),
    ...voidGrants(toolbox, registry, site),
  ]);
  const all = [
    ...registry.warnings,
    ...strayFiles(site, registry),
    ...misdirectedOverlays(registry),
    ...voidProfiles(registry),
    ...perToolbox,
  ];
  return [...new Set(all)];
}

function misdirectedOverlays(registry: Registry): string[] {
  const names = everyToolbox(registry).map(({ name }) => name);
  return everyToolbox(registry).flatMap((toolbox) => {
    const layers = operatorsLayers(toolbox).filter(({ origin }) => origin !== "installed");
    const isOffByDefault = !toolbox.enabled && layers.every(({ value }) => value.enabled === undefined);
    return layers.flatMap(({ file, locate }) => {
      const folder = file.split("/").at(-2) ?? "";
      if (folder !== toolbox.name && names.includes(folder))
        return `${locate(["name"])}: name: this file applies to ${toolbox.name}, though its folder is ${folder}'s. Did you mean "${folder}"? If not, rename the folder.`;
      return isOffByDefault
        ? `${locate(["name"])}: the ${toolbox.name} toolbox is turned off, so this file does nothing. Add "enabled: true", or "enabled: false" to keep it so.`
        : [];
    });
  });
}
