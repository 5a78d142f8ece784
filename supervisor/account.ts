import { userInfo } from "node:os";
import { readSmallFile } from "../registry/links.ts";
import type { Site } from "../registry/site.ts";

/** The account files as a sandbox sees them, by path. The JVM, ssh and `~name` take the home from there, not from HOME. */
export function accountFiles(site: Site, home: string): Record<string, string> {
  // Neither can be written in an entry.
  if (/[:\n]/.test(home)) return {};
  const [uid, gid] = [String(process.getuid?.()), String(process.getgid?.())];
  const [users, groups] = [entriesIn("/etc/passwd"), entriesIn("/etc/group")];
  const others = users.filter((entry) => entry[2] !== uid);
  const known = users.find((entry) => entry[2] === uid) ?? directoryEntry();
  const given = site.env.USER ?? "";
  const isFree = /^\w[\w.@-]*$/.test(given) && !others.some(([name]) => name === given);
  const [name = isFree ? given : `user${uid}`, , , group = gid, fullName = "", , shell = "/bin/sh"] = known;
  return {
    "/etc/passwd": format([[name, "x", uid, group, fullName, home, shell], ...others]),
    ...(!groups.some((entry) => entry[2] === gid) && { "/etc/group": format([...groups, [name, "x", gid, ""]]) }),
  };
}

/** From LDAP and its like, which no sandbox can reach. A container's user may have no entry at all. */
function directoryEntry(): (string | undefined)[] {
  try {
    const { username, uid, gid, homedir, shell } = userInfo();
    return [username, "x", String(uid), String(gid), "", homedir, shell ?? undefined];
  } catch {
    return [];
  }
}

function entriesIn(file: string): string[][] {
  const lines = (readSmallFile(file) ?? "").split("\n");
  return lines.filter(Boolean).map((line) => line.split(":"));
}

function format(entries: string[][]): string {
  return entries.map((entry) => `${entry.join(":")}\n`).join("");
}
