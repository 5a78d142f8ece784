import { accessSync, constants, statSync } from "node:fs";
import { isAbsolute, join, normalize } from "node:path";
import { isInside } from "../system/paths.ts";
import { followLinks } from "./links.ts";
import type { Site } from "./site.ts";

/** Searched after PATH, since clients often start servers with a very short one. */
export const STANDARD_PATH = ["/usr/local/bin", "/usr/bin", "/bin", "/usr/local/sbin", "/usr/sbin", "/sbin"];

export function userPath(site: Site): string[] {
  const entries = (site.env.PATH ?? "").split(":").filter(isAbsolute);
  return [...new Set([...entries.map((entry) => normalize(entry).replace(/(.)\/$/, "$1")), ...STANDARD_PATH])];
}

/** PATH without the folders in the workspace, where the shell could plant a program. */
export function trustedPath(site: Site): string[] {
  return userPath(site).filter((folder) => STANDARD_PATH.includes(folder) || !passesThroughWorkspace(site, folder));
}

export function passesThroughWorkspace(site: Site, path: string): boolean {
  const { real, links } = followLinks(path);
  return [real, ...links.map((link) => link.path)].some((step) => isInside(step, site.workspace));
}

/** Finds a program that is safe to run with more access than the shell has. */
export function findProgram(site: Site, name: string): string | undefined {
  if (name.includes("/")) return isExecutable(name) ? name : undefined;
  return userPath(site)
    .map((folder) => join(folder, name))
    .find((path) => isExecutable(path) && (site.workspace === "/" || !passesThroughWorkspace(site, path)));
}

export function isExecutable(path: string): boolean {
  try {
    if (!statSync(path, { throwIfNoEntry: false })?.isFile()) return false;
    accessSync(path, constants.X_OK);
    return true;
  } catch {
    return false;
  }
}
