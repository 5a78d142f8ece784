import { spawn } from "node:child_process";
import { lstatSync, mkdtempSync, renameSync } from "node:fs";
import type { Socket } from "node:net";
import { basename, join } from "node:path";
import { runtimeParent } from "../planner/runtime-parent.ts";
import type { Site } from "../registry/site.ts";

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
