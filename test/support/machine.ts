import { lstatSync, mkdirSync, mkdtempSync, readdirSync, readlinkSync, symlinkSync } from "node:fs";
import { join } from "node:path";
import { CLI, writeFile } from "./world.ts";

// The kernel refuses a user namespace to a process in a chroot, so the root is swapped with pivot_root.
const ENTER = `mount --bind "$1" "$1" && mount --all --fstab "$2" && here=$PWD && cd "$1" && shift 2 &&
  pivot_root . . && umount -l . && cd "$here" && exec "$@"`;

/**
 * This machine under another root, which is a folder of the world. It has every top-level entry but /nix, and each
 * folder in `mounts` under its name. The user is root there, in a mount namespace that nothing else shares.
 */
export function createMachine(world, mounts = {}) {
  const root = mkdtempSync(join(world.root, "machine-"));
  const own = readdirSync("/").filter((name) => name !== "nix");
  const sources = { ...Object.fromEntries(own.map((name) => [name, `/${name}`])), ...mounts };
  const table = Object.entries(sources).flatMap(([name, source]) => {
    const [stats, point] = [lstatSync(source), join(root, name)];
    if (stats.isSymbolicLink()) symlinkSync(readlinkSync(source), point);
    if (!stats.isDirectory()) return [];
    mkdirSync(point);
    return `${[source, point].map((path) => path.replaceAll(" ", "\\040")).join(" ")} none rbind\n`;
  });
  const fstab = writeFile(`${root}.fstab`, table.join(""));
  /** The program and arguments that run `argv` on that machine. */
  const command = (...argv) => ["unshare", ["-rm", "sh", "-c", ENTER, "sh", root, fstab, ...argv]];
  return { root, command, launcher: (args) => command(process.execPath, CLI, ...args) };
}
