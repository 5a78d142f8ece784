import { dirname, join, resolve } from "node:path";
import { guardsOf } from "../../../planner/closed-folders.ts";
import type { KeptMetadata } from "../../../planner/keeper.ts";
import { entriesOf, peek, readSmallFile } from "../../../registry/links.ts";
import type { Site } from "../../../registry/site.ts";
import type { Watch } from "../../../registry/watch.ts";
import { isInside } from "../../../system/paths.ts";
import { withoutCredentials } from "../../../text/url-credentials.ts";
import { type GitLayout, gitLayoutAt } from "../layout.ts";
import { configValues, findRepository } from "./repository.ts";

const MAX_REPOSITORIES = 200;
const MAX_CHILDREN = 2000;

/** Finds git metadata without walking the workspace: its own, its submodules', and that of its direct children. */
export function findGitGuards(site: Site, watch: Watch): KeptMetadata {
  const own = findRepository(site);
  const tops = new Set([site.workspace, ...(own ? [own.top] : []), ...childRepositories(site)]);
  const guards: KeptMetadata = { protect: [], read: own ? metadataOf(own) : [], redacted: {} };
  for (const top of tops) {
    const dotGit = join(top, ".git");
    watch.identity(dotGit);
    guards.protect.push(dotGit);
    const repository = gitLayoutAt(top);
    if (!repository) continue;
    guards.protect.push(...metadataOf(repository));
    const hooks = join(repository.commonFolder, "hooks");
    if (peek(hooks)?.isSymbolicLink()) guards.protect.push(hooks);
    const ofWorktree = join(repository.gitFolder, "config.worktree");
    for (const config of [join(repository.commonFolder, "config"), ...(peek(ofWorktree) ? [ofWorktree] : [])]) {
      guards.protect.push(...pathsNamedByConfig(config, top));
      redactConfig(config, guards, watch);
    }
    for (const path of configValues(join(top, ".gitmodules"), "path").map((name) => resolve(top, name))) {
      if (isInside(path, site.workspace) && tops.size < MAX_REPOSITORIES) tops.add(path);
    }
  }
  return guards;
}

function metadataOf({ top, gitFolder, commonFolder }: GitLayout): string[] {
  return [join(top, ".git"), gitFolder, commonFolder];
}

/** A hooks folder or an included file in the working tree makes the user's own git run code. */
function pathsNamedByConfig(config: string, top: string): string[] {
  const hooks = configValues(config, "hookspath").map((path) => resolve(top, path));
  const includes = configValues(config, "path").map((path) => resolve(dirname(config), path));
  return [...hooks, ...includes].filter((path) => !isInside(top, path));
}

function redactConfig(file: string, guards: KeptMetadata, watch: Watch): void {
  watch.content(file);
  const text = readSmallFile(file) ?? "";
  const redacted = withoutCredentials(text).replace(/^\s*extraheader\s*=.*\n?/gim, "");
  if (redacted !== text) guards.redacted[file] = redacted;
}

const children = new WeakMap<Site, string[]>();

/** Listed once, so that a build which checks something out does not restart its own sandbox. */
function childRepositories(site: Site): string[] {
  const found =
    children.get(site) ??
    entriesOf(site.workspace)
      .slice(0, MAX_CHILDREN)
      .map((name) => join(site.workspace, name))
      .filter((path) => peek(path)?.isDirectory() && guardsOf(join(path, ".git")).length > 0)
      .slice(0, MAX_REPOSITORIES);
  children.set(site, found);
  return found;
}
