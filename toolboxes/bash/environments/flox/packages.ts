import { existsSync, mkdirSync, readdirSync, renameSync, rmSync, statSync, symlinkSync } from "node:fs";
import { join } from "node:path";
import { messageOf } from "../../../../protocol/errors.ts";
import { shellWord, type ToolContext, ToolcribError } from "../../../kit/index.ts";
import { digestOf, privateFolder } from "../evaluate.ts";
import { isForThisSystem, type LockedPackage, type Manifest, SYSTEM } from "./manifest.ts";

export interface Installed {
  /** The value of FLOX_ENV. */
  root: string;
  /** Flox itself made it. */
  isBuilt: boolean;
  inputs: string[];
  notices: string[];
}

/** The packages under `[install]`, as one folder: the one that Flox built, or else one made from the lock. */
export async function installedPackages(
  folder: string,
  { manifest, packages }: { manifest: Manifest; packages?: LockedPackage[] },
  context: ToolContext<unknown>,
): Promise<Installed> {
  const run = join(folder, ".flox/run");
  const remedy = `Ask the user to run: flox activate --dir ${shellWord(folder)} -- true`;
  const wanted = Object.entries(manifest.install).flatMap(([id, item]) => (isForThisSystem(item) ? [id] : []));
  const unlocked = wanted.filter((id) => !packages?.some(({ install_id }) => install_id === id)).join(", ");
  const notices = packages && unlocked ? [`manifest.lock lacks ${unlocked}, which may be missing. ${remedy}`] : [];
  const built = builtEnvironment(run, manifest.options.activate?.mode ?? "dev");
  if (built) return { root: built, isBuilt: true, inputs: [run, built], notices };
  const paths = (packages ?? []).toSorted((a, b) => a.priority - b.priority).flatMap(storePathsOf);
  if (wanted.length > 0 && paths.length === 0) {
    throw new ToolcribError(
      "UNAVAILABLE",
      `Flox has not built this environment, and no manifest.lock names ${unlocked} for ${SYSTEM}. ${remedy}`,
    );
  }
  if (!paths.every(existsSync)) {
    await context.ask("environment", { name: "nix", cwd: folder, packages: paths }).catch((error) => {
      const cause = `Flox has not built this environment, and nix could not fetch what manifest.lock names.`;
      throw new ToolcribError("UNAVAILABLE", `${cause} ${remedy}\n${messageOf(error)}`);
    });
  }
  return { root: mergedFolder(folder, paths), isBuilt: false, inputs: [run, ...paths], notices };
}

/** Its link is `SYSTEM.NAME.MODE`. Newer versions put a dash before the mode, and old ones have no mode. */
function builtEnvironment(run: string, mode: string): string | undefined {
  const links = (existsSync(run) ? readdirSync(run) : [])
    .filter((name) => name.startsWith(`${SYSTEM}.`))
    .map((name) => join(run, name))
    .filter(isFolder)
    .sort();
  return links.find((link) => link.endsWith(`-${mode}`)) ?? links.find((link) => link.endsWith(`.${mode}`)) ?? links[0];
}

function storePathsOf(item: LockedPackage): string[] {
  const names = item.outputs_to_install ?? item["outputs-to-install"] ?? Object.keys(item.outputs);
  return item.store_path ? [item.store_path] : names.flatMap((name) => item.outputs[name] ?? []);
}

function mergedFolder(project: string, paths: string[]): string {
  const root = join(privateFolder("flox", project), `env-${digestOf(paths)}`);
  if (existsSync(root)) return root;
  const draft = `${root}.${process.pid}`;
  rmSync(draft, { recursive: true, force: true });
  merge(paths.filter(isFolder), draft);
  renameSync(draft, root);
  return root;
}

/** Links what the folders hold into one. Where two have the same file, the earlier wins. */
function merge(folders: string[], target: string): void {
  mkdirSync(target);
  const listings = folders.map((folder) => ({ folder, names: new Set(readdirSync(folder)) }));
  for (const name of new Set(listings.flatMap(({ names }) => [...names]))) {
    const sources = listings.flatMap(({ folder, names }) => (names.has(name) ? [join(folder, name)] : []));
    if (sources.length > 1 && sources.every(isFolder)) merge(sources, join(target, name));
    else symlinkSync(sources[0] ?? "", join(target, name));
  }
}

function isFolder(path: string): boolean {
  return statSync(path, { throwIfNoEntry: false })?.isDirectory() === true;
}
