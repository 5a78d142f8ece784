import { accessSync, constants, mkdirSync } from "node:fs";
import { isAbsolute, join, normalize } from "node:path";
import { followLinks, peek, readSmallFile, statsOf } from "../../registry/links.ts";
import { findProgram, passesThroughWorkspace } from "../../registry/programs.ts";
import { type Site, workspaceStateFolder } from "../../registry/site.ts";
import { isInside, upFrom } from "../../system/paths.ts";
import type { Found, ProbeInput } from "./probe.ts";

/**
 * pnpm records its store's path in node_modules, and purges that folder when the path differs. The user's store feeds
 * their other projects, so it is not shared: a private one appears at the same path.
 */
export function pnpmStore({ site, toolbox, watch }: ProbeInput, home: string): Partial<Found> {
  const store = usersStore(site);
  if (isInside(store, site.workspace)) return settings(store);
  const { real, exists, links } = followLinks(store);
  const isWanted = exists || (links.length === 0 && findProgram(site, "pnpm"));
  if (!isWanted) watch.identity(store);
  // Left to itself, pnpm would put a store at the top of the workspace's mount.
  if (site.platform !== "linux" || !isWanted || passesThroughWorkspace(site, store))
    return settings(join(home, ".local/share/pnpm/store"));
  const source = join(workspaceStateFolder(site), "pnpm-stores", toolbox.name);
  mkdirSync(source, { recursive: true, mode: 0o700 });
  // The read brings the symlinks on the way. What it would show lies under the mount.
  return { ...settings(store), read: [store], standIns: [{ path: real, source, access: "write", folder: true }] };
}

/** npm warns of a key that it does not know, so this goes in pnpm's own files: the first up to version 10. */
function settings(store: string): Partial<Found> {
  const value = JSON.stringify(store);
  return {
    homeFiles: { ".config/pnpm/rc": `store-dir=${value}\n`, ".config/pnpm/config.yaml": `storeDir: ${value}\n` },
  };
}

/** As pnpm chooses it. The path in node_modules would be simpler, but the shell can write that. */
function usersStore(site: Site): string {
  const { env, home, workspace } = site;
  const configured = configuredStore(site)?.replace(/^~(?=\/)/, () => home);
  if (configured && isAbsolute(configured) && !isInside(home, configured))
    return normalize(configured).replace(/\/$/, "");
  const own = env.PNPM_HOME || join(env.XDG_DATA_HOME || join(home, ".local/share"), "pnpm");
  const deviceOf = (path: string): number | undefined => upFrom(path).map(statsOf).find(Boolean)?.dev;
  const device = peek(workspace)?.dev;
  if (deviceOf(own) === device) return join(own, "store");
  // Its files are hard links, so on another disk the store lies as high up as the user can write.
  const top = upFrom(workspace).findLast((folder) => peek(folder)?.dev === device && isWritable(folder));
  return join(top ?? workspace, ".pnpm-store");
}

function configuredStore({ env, home }: Site): string | undefined {
  const variable = Object.entries(env).find(([name, value]) => value && /^p?npm_config_store_dir$/i.test(name));
  const folder = join(env.XDG_CONFIG_HOME || join(home, ".config"), "pnpm");
  const files = [join(folder, "config.yaml"), join(folder, "rc"), join(home, ".npmrc")];
  const text = files.map(readSmallFile).join("\n");
  return variable?.[1] ?? /^(?:store-dir *=|storeDir:) *["']?([^"'\r\n]+?)["']? *$/m.exec(text)?.[1];
}

function isWritable(folder: string): boolean {
  try {
    accessSync(folder, constants.W_OK);
    return true;
  } catch {
    return false;
  }
}
