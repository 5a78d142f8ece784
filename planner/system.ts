import { join } from "node:path";
import { peek } from "../registry/links.ts";
import { typedEntriesOf } from "./listings.ts";

const LINUX = [
  ...["/usr", "/bin", "/sbin", "/lib", "/lib32", "/lib64", "/libx32", "/etc"],
  // Runtimes size their thread pools and heaps by these.
  ...["/sys/devices/system/cpu", "/sys/fs/cgroup"],
  ...["/nix/store", "/run/current-system", "/gnu/store"],
  // These are often links that lead out of /etc and /usr, or through a chain of links into a store.
  ...["/etc/resolv.conf", "/etc/hosts", "/etc/localtime", "/etc/static", "/etc/ssl/certs", "/bin/sh", "/usr/bin/env"],
];

const MACOS = [
  ...["/usr", "/bin", "/sbin", "/etc", "/Library/Apple", "/Library/Frameworks", "/Library/Java", "/nix/store"],
  // Not all of /System: the user's own files are also reachable under /System/Volumes/Data.
  ...["/System/Library", "/System/Cryptexes", "/System/Volumes/Preboot/Cryptexes", "/System/iOSSupport"],
  ...["/var/db/timezone", "/var/db/dyld", "/var/select", "/etc/localtime", "/Library/Preferences/Logging"],
  // Apple's /usr/bin/git is a shim that looks up the developer folder and runs the git in it.
  ...["/Library/Developer", "/Applications/Xcode.app", "/var/db/xcode_select_link"],
  "/Library/Preferences/com.apple.dt.Xcode.plist",
  // TLS roots.
  ...["/Library/Keychains/System.keychain", "/var/db/mds/system"],
];

export function systemPaths(platform: NodeJS.Platform): string[] {
  return platform === "darwin" ? MACOS : LINUX;
}

let secrets: string[] | undefined;

/** Root owns these, so it reads them even with every capability dropped. */
export function rootOnlySecrets(): string[] {
  secrets ??= process.getuid?.() === 0 ? closedToOthers("/etc") : [];
  return secrets;
}

function closedToOthers(folder: string): string[] {
  return typedEntriesOf(folder).flatMap((entry) => {
    const path = join(folder, entry.name);
    const mode = entry.isSymbolicLink() ? undefined : peek(path)?.mode;
    if (mode === undefined) return [];
    if (!(mode & (entry.isDirectory() ? 0o001 : 0o004))) return [path];
    return entry.isDirectory() ? closedToOthers(path) : [];
  });
}
