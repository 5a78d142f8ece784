import { join, relative } from "node:path";
import { entriesOf, followLinks } from "../registry/links.ts";
import { type Site, workspaceStateFolder } from "../registry/site.ts";
import { accessAt } from "../sandbox-profiles/policy.ts";
import { isInside } from "../system/paths.ts";
import { xdgFolders } from "./environment.ts";
import type { Plan } from "./plan.ts";

/** Where installers put programs for one user, below HOME. */
export const USER_BINS = [
  ...[".local/bin", ".cargo/bin", "go/bin", ".local/share/pnpm", ".local/share/pnpm/bin", ".local/share/gem/bin"],
  ...[".yarn/bin", ".bun/bin", ".deno/bin", ".dotnet/tools", ".config/composer/vendor/bin", "bin"],
];

/** Below HOME: the files that toolcrib writes for the sandbox. */
const OWN_FILES = ".config/toolcrib";

export function privateHome(site: Site, toolbox: string): string {
  return join(workspaceStateFolder(site), "homes", toolbox);
}

/**
 * The links that put each granted path of the user's HOME at the same place in the private one, by name below HOME.
 * A folder that the sandbox has to write in stays its own, and gets a link for each entry instead.
 */
export function homeLinks(site: Site, { grantedInHome, rules }: Plan): Record<string, string> {
  const below = (names: string[]): string[] => names.map((name) => join(site.home, name));
  const ownFiles = join(site.home, OWN_FILES);
  const written = [ownFiles, ...Object.values(xdgFolders(site.home)), ...below(USER_BINS)];
  const expand = (path: string): string[] => {
    const access = accessAt(rules, followLinks(path).real);
    if (access === "none" || isInside(path, ownFiles) || isInside(path, site.stateFolder)) return [];
    const staysOwn = (access === "write" ? [ownFiles] : written).some((folder) => isInside(folder, path));
    return staysOwn ? entriesOf(path).flatMap((name) => expand(join(path, name))) : [path];
  };
  const paths = grantedInHome.flatMap(expand);
  const topmost = paths.filter((path) => !paths.some((other) => other !== path && isInside(path, other)));
  return Object.fromEntries(topmost.map((path) => [relative(site.home, path), path]));
}
