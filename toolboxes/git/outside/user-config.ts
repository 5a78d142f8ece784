import { dirname, isAbsolute, join, resolve } from "node:path";
import { passesThroughWorkspace } from "../../../registry/programs.ts";
import type { Site } from "../../../registry/site.ts";
import type { Watch } from "../../../registry/watch.ts";
import { configValues } from "./repository.ts";

export function gitConfigFolder(site: Site): string {
  return join(site.env.XDG_CONFIG_HOME || join(site.home, ".config"), "git");
}

/** The user's global config files and all that they include, under any condition. */
export function userConfigFiles(site: Site, watch: Watch): string[] {
  const global = site.env.GIT_CONFIG_GLOBAL;
  const first = global ? [global] : [join(gitConfigFolder(site), "config"), join(site.home, ".gitconfig")];
  const files = new Set([...first, site.env.GIT_CONFIG_SYSTEM ?? "/etc/gitconfig"].filter(isAbsolute));
  for (const file of files) {
    watch.content(file);
    // A file in the workspace is readable already, and what it names must not become a grant.
    if (passesThroughWorkspace(site, file) || files.size > 100) files.delete(file);
    else for (const path of configValues(file, "path")) files.add(resolve(dirname(file), expandHome(path, site)));
  }
  return [...files];
}

/** The paths that a key names anywhere in the user's configuration. */
export function userConfigPaths(site: Site, files: string[], key: string): string[] {
  return files
    .flatMap((file) => configValues(file, key))
    .map((path) => expandHome(path, site))
    .filter(isAbsolute);
}

export function expandHome(path: string, site: Site): string {
  return path.replace(/^~(?=\/)/, () => site.home);
}
