import { lstatSync, mkdirSync } from "node:fs";
import { join } from "node:path";
import { ToolcribError } from "../protocol/errors.ts";
import { followLinks } from "../registry/links.ts";
import type { Site } from "../registry/site.ts";
import { isInside } from "../system/paths.ts";

/** A socket's whole path must fit in 104 bytes on macOS. */
const MAX_BASE_LENGTH = 56;

/** Where any server of this user may keep its sockets. The first is this server's. No sandbox sees into them. */
export function runtimeParents(site: Site): [string, ...string[]] {
  const name = `toolcrib-${process.getuid?.()}`;
  const fallback = join(followLinks("/tmp").real, name);
  const { real, folder } = followLinks(site.env.TMPDIR?.startsWith("/") ? site.env.TMPDIR : "/tmp");
  const usable = folder && Buffer.byteLength(real) <= MAX_BASE_LENGTH && !isInside(real, site.workspace);
  return usable ? [join(real, name), fallback] : [fallback];
}

export function runtimeParent(site: Site): string {
  const [parent] = runtimeParents(site);
  mkdirSync(parent, { recursive: true, mode: 0o700 });
  const stats = lstatSync(parent);
  if (stats.isDirectory() && stats.uid === process.getuid?.() && (stats.mode & 0o077) === 0) return parent;
  throw new ToolcribError(
    "UNAVAILABLE",
    `${parent} is not a private folder of this user. Remove it, or set TMPDIR to another folder.`,
  );
}
