import { dirname, join, resolve } from "node:path";
import { guardsOf } from "../../../planner/closed-folders.ts";
import type { KeptMetadata } from "../../../planner/keeper.ts";
import { entriesOf, followLinks, peek, readSmallFile } from "../../../registry/links.ts";
import type { Site } from "../../../registry/site.ts";
import type { Watch } from "../../../registry/watch.ts";
import { isInside } from "../../../system/paths.ts";
import { withoutCredentials } from "../../../text/url-credentials.ts";
import { type GitLayout, gitLayoutAt } from "../layout.ts";
import { configValues, findRepository } from "./repository.ts";
import { expandHome, userConfigFiles } from "./user-config.ts";

const MAX_REPOSITORIES = 200;
const MAX_CHILDREN = 2000;

/**
 * Finds git metadata without a walk: that of the workspace, of each folder that is granted to the shell, of their
 * direct children, and of all their submodules and worktrees.
 */
export function findGitGuards(site: Site, watch: Watch, granted: string[]): KeptMetadata {
  const own = findRepository(site);
  const roots = [site.workspace, ...grantedFolders(site, granted)];
  const tops = new Set([
    ...roots,
    ...(own ? [own.top] : []),
    ...roots.flatMap((root) => childRepositories(site, root)),
  ]);
  const guards: KeptMetadata = { protect: [], read: own ? metadataOf(own) : [], folders: [], redacted: {} };
  const usersHooks = userConfigFiles(site, watch).flatMap((file) => configValues(file, "hookspath"));
  const isShells = (path: string): boolean => roots.some((root) => isInside(path, root));
  for (const top of tops) {
    const dotGit = join(top, ".git");
    watch.identity(dotGit);
    guards.protect.push(dotGit);
    const repository = gitLayoutAt(top);
    if (!repository) continue;
    guards.protect.push(...metadataOf(repository));
    // A repository of all of HOME would bring the user's keys and configuration with it.
    if (isShells(top) && !isInside(top, site.workspace) && !isInside(site.home, top)) guards.folders.push(top);
    const hooks = join(repository.commonFolder, "hooks");
    if (peek(hooks)?.isSymbolicLink()) guards.protect.push(hooks);
    const ofWorktree = join(repository.gitFolder, "config.worktree");
    const configs = [join(repository.commonFolder, "config"), ...(peek(ofWorktree) ? [ofWorktree] : [])];
    for (const config of configs) redactConfig(config, guards, watch);
    for (const path of pathsNamedBy(configs, usersHooks, top, site)) {
      watch.identity(path);
      guards.protect.push(path);
    }
    const submodules = configValues(join(top, ".gitmodules"), "path").map((name) => resolve(top, name));
    for (const path of [...submodules, ...worktreesOf(repository, watch)]) {
      if (isShells(path) && tops.size < MAX_REPOSITORIES) tops.add(path);
    }
  }
  guards.folders = guards.folders.filter((folder) => followLinks(folder).real === folder);
  return guards;
}

/** Real paths beyond the workspace. One that leads through a link which the shell could have made is not its own. */
function grantedFolders(site: Site, granted: string[]): string[] {
  const resolved = granted.map((path) => followLinks(path));
  const writable = [site.workspace, ...resolved.map(({ real }) => real)];
  return resolved
    .filter(({ real, folder }) => folder && !isInside(real, site.workspace))
    .filter(({ links }) => !links.some(({ path }) => writable.some((folder) => isInside(path, folder))))
    .map(({ real }) => real);
}

function metadataOf({ top, gitFolder, commonFolder }: GitLayout): string[] {
  return [join(top, ".git"), gitFolder, commonFolder];
}

/** A worktree's `.git` file decides which config and hooks the user's own git obeys there. */
function worktreesOf({ commonFolder }: GitLayout, watch: Watch): string[] {
  const folder = join(commonFolder, "worktrees");
  watch.content(folder);
  return entriesOf(folder)
    .slice(0, MAX_REPOSITORIES)
    .flatMap((name) => {
      const backlink = readSmallFile(join(folder, name, "gitdir"))?.trim();
      return backlink ? dirname(resolve(folder, name, backlink)) : [];
    });
}

/** A hooks folder or an included file in the working tree makes the user's own git run code. */
function pathsNamedBy(configs: string[], usersHooks: string[], top: string, site: Site): string[] {
  const hooks = [...usersHooks, ...configs.flatMap((config) => configValues(config, "hookspath"))];
  const includes = configs.flatMap((config) =>
    configValues(config, "path").map((path) => resolve(dirname(config), expandHome(path, site))),
  );
  return [...hooks.map((path) => resolve(top, expandHome(path, site))), ...includes].filter(
    (path) => !isInside(top, path),
  );
}

function redactConfig(file: string, guards: KeptMetadata, watch: Watch): void {
  watch.content(file);
  const text = readSmallFile(file) ?? "";
  const redacted = withoutCredentials(text).replace(/^\s*extraheader\s*=.*\n?/gim, "");
  if (redacted !== text) guards.redacted[file] = redacted;
}

const children = new WeakMap<Site, Map<string, string[]>>();

/** Listed once, so that a build which checks something out does not restart its own sandbox. */
function childRepositories(site: Site, root: string): string[] {
  const listed = children.get(site) ?? new Map<string, string[]>();
  const found = listed.get(root) ?? listChildren(root);
  children.set(site, listed.set(root, found));
  return found;
}

/** Returns whether a list differs from what earlier plans went by. */
export function listChildrenAgain(site: Site): boolean {
  const earlier = [...(children.get(site) ?? [])];
  children.delete(site);
  return earlier.filter(([root, found]) => found.join("\0") !== childRepositories(site, root).join("\0")).length > 0;
}

function listChildren(root: string): string[] {
  return entriesOf(root)
    .slice(0, MAX_CHILDREN)
    .map((name) => join(root, name))
    .filter((path) => peek(path)?.isDirectory() && guardsOf(join(path, ".git")).length > 0)
    .slice(0, MAX_REPOSITORIES);
}
