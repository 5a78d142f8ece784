import { basename, dirname, join } from "node:path";
import { entriesOf, followLinks, peek } from "../registry/links.ts";
import type { Owners } from "../registry/ownership.ts";
import { isExecutable, trustedPath, userPath } from "../registry/programs.ts";
import type { Site } from "../registry/site.ts";
import { accessAt, type Rule } from "../sandbox-profiles/policy.ts";
import { shellWord } from "../text/shell-word.ts";

export interface MaskedBinary {
  binary: string;
  owner: string;
  /** The files that the mask covers. */
  copies: string[];
  /** Whether PATH leads to one of those. Otherwise the mask goes first on PATH, which covers shims and multi-call programs. */
  mounted: boolean;
}

/** Every visible copy of the binaries that others own. */
export function findMasks(site: Site, owners: Owners, unmasked: string[], rules: Rule[]): MaskedBinary[] {
  const folders = trustedPath(site);
  const taken = new Set(unmasked.flatMap((binary) => copiesOf(binary, folders)));
  return Object.entries(owners).flatMap(([binary, owner]) => {
    const found = unmasked.includes(binary) ? [] : copiesOf(binary, folders);
    // The target of `vi -> busybox` or of a version manager's shim serves other commands too.
    const copies = found.filter(
      (path) => basename(path).startsWith(binary) && !taken.has(path) && accessAt(rules, path) !== "none",
    );
    for (const path of copies) taken.add(path);
    const [first] = realExecutables(userPath(site).map((folder) => join(folder, binary)));
    const mounted = site.platform === "linux" && first !== undefined && copies.includes(first);
    return found.length > 0 ? [{ binary, owner, copies, mounted }] : [];
  });
}

/** The lines of shell with which a mask says no. */
export function maskRefusal({ binary, owner }: MaskedBinary, log: string): string {
  const pointer =
    `toolcrib: ${binary} does not run here, because the ${owner} toolbox owns it. Use the ${owner}_* tools: ` +
    `pass the same command to bash_run directly, and its refusal says what to run.`;
  return `echo ${shellWord(pointer)} >&2\necho ${shellWord(binary)} 2>/dev/null >>${shellWord(log)}\nexit 126\n`;
}

function copiesOf(binary: string, folders: string[]): string[] {
  const onPath = realExecutables(folders.map((folder) => join(folder, binary)));
  // Debian has a second git in /usr/lib/git-core, and others keep it under libexec.
  const privateFolders = [...new Set(onPath.map((path) => dirname(dirname(path))))].flatMap((prefix) =>
    ["lib", "libexec"].flatMap((lib) => [join(prefix, lib, `${binary}-core`), join(prefix, lib, binary)]),
  );
  const second = realExecutables(privateFolders.map((folder) => join(folder, binary)));
  return [...new Set([...onPath, ...second, ...second.flatMap(hardLinksBeside)])];
}

function realExecutables(paths: string[]): string[] {
  return paths.filter(isExecutable).map((path) => followLinks(path).real);
}

function hardLinksBeside(path: string): string[] {
  const stats = peek(path);
  if (!stats || stats.nlink < 2) return [];
  const siblings = entriesOf(dirname(path)).map((name) => join(dirname(path), name));
  return siblings.filter((sibling) => peek(sibling)?.ino === stats.ino);
}
