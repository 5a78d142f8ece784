import { basename } from "node:path";
import { ToolcribError } from "../protocol/errors.ts";
import { type Profile, profileSchema } from "../sandbox-profiles/profile.ts";
import { isInside } from "../system/paths.ts";
import { didYouMean } from "../text/did-you-mean.ts";
import { findProfiles, type Search } from "./sources.ts";
import { readYamlFile } from "./yaml-file.ts";

export type Profiles = ReadonlyMap<string, Profile>;

/** A user's profile replaces a built-in one of the same name. */
export function loadProfiles(search: Search, probes?: readonly string[]): Profiles {
  const files = findProfiles(search).map((file) => readYamlFile(file, profileSchema));
  const profiles = new Map<string, Profile>();
  for (const { file, value, locate } of files) {
    const name = basename(file).replace(/\.ya?ml$/, "");
    const earlier = profiles.get(name)?.file;
    if (earlier && !isInside(earlier, search.site.dist))
      search.warnings.push(`${earlier}:1: this profile does nothing, because ${file} has the same name. Keep one.`);
    profiles.set(name, { ...value, name, file, locate });
  }
  for (const { value, locate } of files) {
    checkProfileNames(value.profiles, profiles, (index) => `${locate(["profiles", index])}: profiles`);
    if (value.discover === undefined || !probes || probes.includes(value.discover)) continue;
    const message = `${locate(["discover"])}: discover: there is no probe "${value.discover}". Use one of ${probes.join(", ")}.`;
    throw new ToolcribError("INVALID_ARGUMENT", message);
  }
  return profiles;
}

export function checkProfileNames(names: string[] = [], profiles: Profiles, where: (index: number) => string): void {
  for (const [index, name] of names.entries()) {
    if (profiles.has(name)) continue;
    const advice = didYouMean(name, profiles.keys()) || ` Use one of ${[...profiles.keys()].join(", ")}.`;
    throw new ToolcribError("INVALID_ARGUMENT", `${where(index)}: there is no profile "${name}".${advice}`);
  }
}

/** The named profiles, those that come with the owned binaries, and all that they name in turn. */
export function profilesFor(names: string[], owned: string[], profiles: Profiles): Profile[] {
  const automatic = [...profiles.values()].filter(({ for_owner_of }) => for_owner_of && owned.includes(for_owner_of));
  const chosen = new Set([...automatic.map(({ name }) => name), ...names]);
  for (const name of chosen) for (const inner of profiles.get(name)?.profiles ?? []) chosen.add(inner);
  return [...chosen].flatMap((name) => profiles.get(name) ?? []);
}
