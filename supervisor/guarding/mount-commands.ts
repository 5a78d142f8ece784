import { dirname, join, relative } from "node:path";
import type { Rule } from "../../sandbox-profiles/policy.ts";
import { isInside, upFrom } from "../../system/paths.ts";
import { isReadOnly, type Mount } from "./mount-table.ts";

/** The arguments of `mount` for each rule. */
export function guardCommands(rules: Rule[], mounts: Mount[]): string[][] {
  return rules.map(({ path, access, folder, source }) => {
    if (access === "none" && folder) return ["-t", "tmpfs", "-o", "ro,nosuid,nodev,mode=0111", "tmpfs", path];
    const from = source ?? (access === "none" ? "/dev/null" : path);
    // A user namespace may not drop a flag that it inherited.
    const inherited = mountAt(mounts, from)?.options.includes("noexec") ? ",noexec" : "";
    return ["--rbind", "-o", `${access === "write" ? "rw" : "ro"},nosuid,nodev${inherited}`, from, path];
  });
}

/** The folders above these guards that could be renamed, which would carry a guard away from its path. */
export function loosePins(guards: Rule[], mounts: Mount[], spare: string): string[] {
  const pins = guards.flatMap(({ path }) => {
    const above = mountAt(mounts, dirname(path));
    if (!above || isReadOnly(above)) return [];
    return upFrom(dirname(path)).filter((parent) => parent.length > above.path.length);
  });
  const isPinned = (pin: string): boolean =>
    mounts.some(({ source, path }) => source === pin && pin.endsWith(path.slice(spare.length)));
  return [...new Set(pins)].filter((pin) => !isPinned(pin) && !guards.some(({ path }) => isInside(pin, path)));
}

/**
 * A folder that is a mount point anywhere in a namespace cannot be renamed. Mounting on it in place would strand every
 * process that works in it on the mount below. So the mount goes into a second view, which is then covered up.
 * Each is named after its folder.
 */
export function pinCommands(pins: string[], mounts: Mount[], spare: string): string[][] {
  const cover = (path: string, name = "tmpfs"): string[] => ["-t", "tmpfs", "-o", "ro,mode=0", name, path];
  const topOf = (pin: string): string => mountAt(mounts, pin)?.path ?? "/";
  return [...new Set(pins.map(topOf))].flatMap((top) => [
    ["--rbind", top, spare],
    ...pins
      .filter((pin) => topOf(pin) === top)
      .sort((a, b) => b.length - a.length)
      .map((pin) => cover(join(spare, relative(top, pin)), pin)),
    cover(spare),
  ]);
}

/** The topmost of the deepest. */
export function mountAt(mounts: Mount[], path: string): Mount | undefined {
  const above = mounts.filter((mount) => isInside(path, mount.path));
  return above.sort((a, b) => a.path.length - b.path.length).at(-1);
}
