import { basename, dirname, join } from "node:path";
import { followLinks, peek, readSmallFile } from "../../registry/links.ts";
import { isExecutable, passesThroughWorkspace, STANDARD_PATH } from "../../registry/programs.ts";
import type { Site } from "../../registry/site.ts";
import { isInside } from "../../system/paths.ts";
import { typedEntriesOf } from "../listings.ts";

/** What belongs to an installation beside its `bin`. The rest of that folder may be anyone's project or secrets. */
const BESIDE_BIN = [
  "lib",
  "lib64",
  "libexec",
  "include",
  "share",
  "conf",
  "boot",
  "jmods",
  "release",
  "pyvenv.cfg",
  "ssl",
];

/** What one program needs to be readable. */
export function programRoots(program: string, site: Site): string[] {
  const { real, exists } = followLinks(program);
  if (!exists) return [];
  const folder = dirname(real);
  const modules = /^(.*?\/node_modules)\//.exec(real)?.[1];
  const cellar = /^(.*)\/Cellar\//.exec(real)?.[1];
  if (cellar) return [program, ...homebrewRoots(cellar)];
  if (modules) return [program, modules];
  return [program, ...(isBin(folder) ? binRoots(folder, site) : [])];
}

/** What the programs in one PATH entry need to be readable. It never holds HOME or a folder above it. */
export function pathEntryRoots(entry: string, site: Site): string[] {
  const { real, folder } = followLinks(entry);
  if (!folder || isInside(site.home, real) || real === "/tmp") return [];
  const isSystems = STANDARD_PATH.includes(entry) && !entry.startsWith("/usr/local");
  const targets = (isSystems ? [] : linkedPrograms(real, site)).flatMap((path) => programRoots(path, site));
  return [entry, ...(isBin(real) ? binRoots(real, site) : []), ...targets];
}

/** A link that passes through the workspace, as after `npm link`, leads wherever the shell wants. */
function linkedPrograms(folder: string, site: Site): string[] {
  return typedEntriesOf(folder)
    .filter((entry) => entry.isSymbolicLink())
    .map(({ name }) => join(folder, name))
    .sort()
    .filter((path) => isExecutable(path) && !passesThroughWorkspace(site, path));
}

function isBin(folder: string): boolean {
  return /^s?bin$/.test(basename(folder));
}

function homebrewRoots(prefix: string): string[] {
  const shared = ["etc/openssl@3", "etc/ca-certificates"];
  return ["bin", "sbin", "Cellar", "opt", "lib", "include", "share", "Frameworks", ...shared].map((name) =>
    join(prefix, name),
  );
}

function binRoots(bin: string, site: Site, depth = 0): string[] {
  const prefix = dirname(bin);
  if (isInside(site.home, prefix)) return [bin];
  // ~/.local/share holds keyrings and every application's data.
  if (prefix === followLinks(join(site.home, ".local")).real) return [bin, join(prefix, "lib")];
  if (peek(join(prefix, "Cellar"))) return homebrewRoots(prefix);
  if (peek(join(prefix, "src/runtime")) && peek(join(prefix, "pkg/tool"))) return [prefix];
  const base = /^home\s*=\s*(\/.+)$/m.exec(readSmallFile(join(prefix, "pyvenv.cfg")) ?? "")?.[1];
  const interpreter =
    base && depth === 0 && basename(base) === "bin" && !isInside(prefix, site.workspace) ? binRoots(base, site, 1) : [];
  return [bin, ...BESIDE_BIN.map((name) => join(prefix, name)), ...interpreter];
}
