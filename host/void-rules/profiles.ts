import type { Registry } from "../../registry/registry.ts";
import { didYouMean } from "../../text/did-you-mean.ts";
import { everyToolbox } from "./declarations.ts";

/** Profiles that look as if they applied by themselves. One that merely waits to be granted is no mistake. */
export function voidProfiles(registry: Registry): string[] {
  const toolboxes = everyToolbox(registry);
  const owned = toolboxes.flatMap(({ owns }) => owns);
  const used = new Set(toolboxes.flatMap(({ profiles }) => profiles));
  return [...registry.profiles.values()].flatMap((profile) => {
    const { name, for_owner_of: binary, discover, locate } = profile;
    if (used.has(profile) || discover) return [];
    if (binary)
      return `${locate(["for_owner_of"])}: for_owner_of: no toolbox owns "${binary}", so this profile applies to none.${didYouMean(binary, owned) || ` Use one of ${owned.join(", ")}.`}`;
    return toolboxes.some((toolbox) => toolbox.name === name)
      ? `${locate([])}: a profile does not apply to the toolbox of its name. Apply it with: toolcrib grant ${name} ${name}`
      : [];
  });
}
