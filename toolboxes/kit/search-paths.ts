import { existsSync, readdirSync } from "node:fs";
import { join } from "node:path";
import { shellWord } from "../../text/shell-word.ts";

const TO_RUN = { PATH: ["bin", "sbin"], MANPATH: ["share/man"], XDG_DATA_DIRS: ["share"] };
const TO_BUILD = {
  CPATH: ["include"],
  LIBRARY_PATH: ["lib"],
  PKG_CONFIG_PATH: ["lib/pkgconfig", "share/pkgconfig"],
  ACLOCAL_PATH: ["share/aclocal"],
};
/** What has to follow for the system's own folders to stay, when the variable was not set. */
const DEFAULTS: Record<string, string> = { MANPATH: "", XDG_DATA_DIRS: "/usr/local/share:/usr/share" };
const SYSTEM_LIBRARIES = ["/usr/lib", "/usr/lib64", "/usr/lib/x86_64-linux-gnu", "/usr/lib/aarch64-linux-gnu"];

/** Lines of bash that let programs find what is installed under these prefixes. An earlier prefix wins. */
export function exportSearchPaths(prefixes: string[], { toBuild = true } = {}): string {
  const fixed = Object.entries({ ...TO_RUN, ...(toBuild && TO_BUILD) }).map(([name, below]) =>
    prepend(
      name,
      prefixes.flatMap((prefix) => below.map((path) => join(prefix, path))),
    ),
  );
  const libraries = prefixes.filter(offersLibraries).map((prefix) => join(prefix, "lib"));
  const modules = prefixes.flatMap((prefix) =>
    namesInLib(prefix, /^python\d/).map((name) => join(prefix, "lib", name, "site-packages")),
  );
  return [...fixed, prepend("LD_LIBRARY_PATH", libraries), toBuild ? prepend("PYTHONPATH", modules) : ""].join("");
}

function prepend(name: string, folders: string[]): string {
  const present = folders.filter(existsSync);
  if (present.length === 0) return "";
  const rest = name in DEFAULTS ? `:\${${name}:-${DEFAULTS[name]}}` : `\${${name}:+:$${name}}`;
  return `export ${name}=${shellWord(present.join(":"))}"${rest}"\n`;
}

/** A package's programs find its libraries anyway, and the system's programs may not start with those in place of theirs. */
function offersLibraries(prefix: string): boolean {
  const names = namesInLib(prefix, /\.so(\.|$)/);
  const isSystems = (name: string): boolean => SYSTEM_LIBRARIES.some((folder) => existsSync(join(folder, name)));
  return names.length > 0 && !(existsSync(join(prefix, "bin")) && names.some(isSystems));
}

function namesInLib(prefix: string, pattern: RegExp): string[] {
  const lib = join(prefix, "lib");
  return existsSync(`${lib}/`) ? readdirSync(lib).filter((name) => pattern.test(name)) : [];
}
