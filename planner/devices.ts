import { entriesOf, followLinks, peek } from "../registry/links.ts";
import type { Rule } from "../sandbox-profiles/policy.ts";
import { isInside } from "../system/paths.ts";
import type { Places } from "./places.ts";

/** Drivers' libraries and libudev find their hardware through these. */
const HARDWARE_LISTS = ["/sys/bus", "/sys/class", "/sys/dev", "/sys/devices", "/sys/module"];
/** Each sandbox has its own terminals and shared memory. */
const NEVER_SHARED = ["/dev/pts", "/dev/ptmx", "/dev/shm", "/dev/mqueue", "/proc"];

/** The rules for the paths under `devices`, and what else a program needs to use them. */
export function planDevices(paths: string[], places: Places): { rules: Rule[]; read: string[] } {
  const devices = paths.filter((path) => {
    const problem = problemOf(followLinks(path).real);
    if (problem) places.warnings.add(`${path} is not granted as a device: ${problem}.`);
    return !problem;
  });
  const rules = places.granted(devices).map((place): Rule => ({ ...place, access: "write", device: true }));
  return { rules, read: rules.length > 0 ? HARDWARE_LISTS : [] };
}

export function isDevice(path: string): boolean {
  const stats = peek(path);
  return stats !== undefined && (stats.isCharacterDevice() || stats.isBlockDevice());
}

function problemOf(path: string): string | undefined {
  if (NEVER_SHARED.some((own) => isInside(path, own) || isInside(own, path)))
    return "each sandbox has its own. Name one device, or a folder such as /dev/dri";
  if (isDevice(path)) return undefined;
  if (isInside(path, "/dev") && entriesOf(path).length > 0) return undefined;
  return "it is neither a device nor a folder of them in /dev. For a file, use read_paths or write_paths";
}
