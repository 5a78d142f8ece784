import { dirname, isAbsolute, join } from "node:path";
import { entriesOf, peek, readSmallFile } from "../../registry/links.ts";
import { passesThroughWorkspace, trustedPath } from "../../registry/programs.ts";
import type { Site } from "../../registry/site.ts";
import { isInside } from "../../system/paths.ts";
import { privateHome } from "../private-home.ts";
import { fitRoots } from "./fit-roots.ts";
import { pathEntryRoots } from "./install-roots.ts";
import { pnpmStore } from "./pnpm-store.ts";
import { combine, type Found, type Probe } from "./probe.ts";
import { NPM_CREDENTIALS, userInstalls } from "./user-installs.ts";

interface Manager {
  /** Names its root. Inside, it has to be set, because HOME differs. */
  variable: string;
  /** Default roots. `~` is HOME and `@` is XDG_DATA_HOME. */
  roots: string[];
  /** What is read from the root. The default is all of it. */
  parts?: string[];
}

const MANAGERS: Manager[] = [
  { variable: "NVM_DIR", roots: ["~/.nvm", "~/.config/nvm"], parts: ["versions", "alias", "nvm.sh", "nvm-exec"] },
  { variable: "FNM_DIR", roots: ["@/fnm", "~/.fnm", "~/Library/Application Support/fnm"] },
  { variable: "VOLTA_HOME", roots: ["~/.volta"] },
  { variable: "PYENV_ROOT", roots: ["~/.pyenv"] },
  { variable: "RBENV_ROOT", roots: ["~/.rbenv"] },
  { variable: "UV_PYTHON_INSTALL_DIR", roots: ["@/uv/python"] },
  { variable: "RUSTUP_HOME", roots: ["~/.rustup"] },
  { variable: "MISE_DATA_DIR", roots: ["@/mise"] },
  { variable: "ASDF_DATA_DIR", roots: ["~/.asdf"] },
  { variable: "ASDF_DIR", roots: ["~/.asdf"] },
  { variable: "SDKMAN_DIR", roots: ["~/.sdkman"] },
  { variable: "GOROOT", roots: [] },
  { variable: "JAVA_HOME", roots: [] },
];

/** These choose a version, and hold no secret. */
const SELECTORS =
  /^(PYENV_VERSION|RBENV_VERSION|RUSTUP_TOOLCHAIN|ASDF_[A-Z]+_VERSION|VIRTUAL_ENV|CONDA_PREFIX|DEVELOPER_DIR)$/;

/** Read-only install roots behind PATH. Caches stay private, because HOME, CARGO_HOME and GOPATH are. */
export const toolchains: Probe = {
  discover(input) {
    const { site, toolbox } = input;
    const home = privateHome(site, toolbox.name);
    const roots = [...new Set(trustedPath(site).flatMap((entry) => pathEntryRoots(entry, site)))];
    const selectors = Object.entries(site.env).flatMap(([name, value]) =>
      value && SELECTORS.test(name) ? [[name, value]] : [],
    );
    const found = combine([
      fitRoots(roots, site),
      { read: ["/opt", "/nix/var/nix/profiles"], env: Object.fromEntries(selectors) },
      ...MANAGERS.map((manager) => findManager(manager, site)),
      globalVersions(site),
      userInstalls(site, home),
      pnpmStore(input, home),
    ]);
    return { ...found, hide: credentialsIn(found, site) };
  },
};

function findManager({ variable, roots, parts }: Manager, site: Site): Partial<Found> {
  const data = site.env.XDG_DATA_HOME || join(site.home, ".local/share");
  const defaults = roots.map((root) => join(root.startsWith("@") ? data : site.home, root.slice(1)));
  const root = [site.env[variable] ?? "", ...defaults].find(
    (path) => isAbsolute(path) && peek(path) && !isInside(site.home, path) && !passesThroughWorkspace(site, path),
  );
  if (!root) return {};
  return { read: parts?.map((part) => join(root, part)) ?? [root], env: { [variable]: root } };
}

/** asdf and mise look for the user's default versions under HOME. Only the versions are copied. */
function globalVersions(site: Site): Partial<Found> {
  const versions = readSmallFile(join(site.home, ".tool-versions"));
  const mise = readSmallFile(join(site.env.XDG_CONFIG_HOME || join(site.home, ".config"), "mise/config.toml"));
  const tools = /^\[tools\][\s\S]*?(?=^\[|$(?![\s\S]))/m.exec(mise ?? "")?.[0];
  return {
    homeFiles: { ...(versions && { ".tool-versions": versions }), ...(tools && { ".config/mise/config.toml": tools }) },
  };
}

/** Credentials that tools keep inside or beside their install roots. */
function credentialsIn({ read, env }: Found, site: Site): string[] {
  const nodeVersions = [
    ...(env.NVM_DIR ? childrenOf(join(env.NVM_DIR, "versions/node")) : []),
    ...(env.FNM_DIR ? childrenOf(join(env.FNM_DIR, "node-versions")).map((path) => join(path, "installation")) : []),
    ...(env.VOLTA_HOME ? childrenOf(join(env.VOLTA_HOME, "tools/image/node")) : []),
    ...[env.ASDF_DATA_DIR, env.MISE_DATA_DIR].flatMap((root) =>
      root ? ["node", "nodejs"].flatMap((name) => childrenOf(join(root, "installs", name))) : [],
    ),
  ];
  const prefixes = new Set([...nodeVersions, ...read.filter((path) => path.endsWith("/bin")).map(dirname)]);
  const npmrcs = [...prefixes].map((prefix) => join(prefix, "etc/npmrc"));
  const cargo = site.env.CARGO_HOME || join(site.home, ".cargo");
  return [
    ...npmrcs.filter((file) => NPM_CREDENTIALS.test(readSmallFile(file) ?? "")),
    ...["credentials", "credentials.toml"].map((name) => join(cargo, name)).filter((file) => peek(file)),
  ];
}

function childrenOf(folder: string): string[] {
  return entriesOf(folder).map((name) => join(folder, name));
}
