import { dirname, join, resolve } from "node:path";
import { followLinks, peek, readSmallFile } from "../../../registry/links.ts";
import type { Site } from "../../../registry/site.ts";
import { isInside } from "../../../system/paths.ts";
import { type GitLayout, gitLayoutAt } from "../layout.ts";

/** The repository that the workspace belongs to. A repository of all of HOME is not taken for a project's. */
export function findRepository(site: Site): GitLayout | undefined {
  for (let top = site.workspace; top === site.workspace || (top !== "/" && top !== site.home); top = dirname(top)) {
    if (peek(join(top, ".git"))) {
      const repository = gitLayoutAt(top);
      return repository && (top !== site.workspace || isVouchedFor(repository, site)) ? repository : undefined;
    }
    if (top === "/") break;
  }
  return undefined;
}

/** The values of one key in a config file, whatever their section. Includes are not followed. */
export function configValues(file: string, key: string): string[] {
  const pattern = new RegExp(`^\\s*(?:\\[.*\\]\\s*)?${key}\\s*=\\s*(?:"([^"]*)"|([^#;\\n]*))`, "gim");
  return [...(readSmallFile(file) ?? "").matchAll(pattern)].map((match) => (match[1] ?? match[2] ?? "").trim());
}

/**
 * The shell can write a `.git` file that points anywhere. Metadata outside the workspace counts only when it points
 * back, which git arranges for worktrees and submodules and the shell cannot.
 */
function isVouchedFor({ top, gitFolder, commonFolder }: GitLayout, site: Site): boolean {
  if (isInside(gitFolder, site.workspace)) return isInside(commonFolder, site.workspace);
  const leadsTo = (pointer: string): string => followLinks(resolve(gitFolder, pointer)).real;
  const backlink = readSmallFile(join(gitFolder, "gitdir"))?.trim();
  if (backlink) return leadsTo(dirname(backlink)) === top;
  return configValues(join(gitFolder, "config"), "worktree").some((path) => leadsTo(path) === top);
}
