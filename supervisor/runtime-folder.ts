import { spawn } from "node:child_process";
import { lstatSync, mkdirSync, mkdtempSync, renameSync } from "node:fs";
import type { Socket } from "node:net";
import { basename, join } from "node:path";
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

/** Waits for its stdin to close, which also happens when the host is killed, and then removes the folder. */
const JANITOR = `trap '' INT TERM HUP; read -r _
for try in 1 2 3 4 5; do rm -rf "$1" && break; chmod -R u+rwX "$1"; sleep 1; done`;

/** One server's sockets and private temporary folders. */
export class RuntimeFolder {
  readonly path: string;
  private readonly janitor: ReturnType<typeof spawn>;
  private readonly removed: Promise<unknown>;

  constructor(site: Site) {
    this.path = mkdtempSync(`${runtimeParent(site)}/`);
    this.janitor = spawn("/bin/sh", ["-c", JANITOR, "toolcrib-janitor", this.path], {
      cwd: "/",
      env: { PATH: "/usr/bin:/bin:/run/current-system/sw/bin" },
      stdio: ["pipe", "ignore", "ignore"],
      detached: true,
    });
    this.removed = new Promise((resolve) => this.janitor.on("exit", resolve).on("error", resolve));
    this.janitor.unref();
    (this.janitor.stdin as Socket).on("error", () => {}).unref();
  }

  async remove(): Promise<void> {
    this.janitor.ref();
    this.janitor.stdin?.end();
    await this.removed;
  }
}

/** Moves a socket out of the sandbox's reach, so that it cannot be swapped for a link to another. */
export function takeSocket(path: string, privateFolder: string): string {
  const moved = join(privateFolder, basename(path));
  renameSync(path, moved);
  if (!lstatSync(moved).isSocket()) throw new Error(`${path} is not a socket`);
  return moved;
}
