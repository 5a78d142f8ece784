import { createHash } from "node:crypto";
import { existsSync, mkdirSync, readFileSync, realpathSync, rmSync, writeFileSync } from "node:fs";
import { homedir } from "node:os";
import { basename, dirname, join } from "node:path";
import { isInside, upFrom } from "../../../system/paths.ts";
import type { Provided } from "../../kit/define.ts";
import { resolveInWorkspace, ToolcribError } from "../../kit/index.ts";
import { classicOptions } from "../classic.ts";
import { findPackageSet, lockFilesFor } from "../packages/package-set.ts";
import { providePackages } from "../packages/provide.ts";
import { runLong } from "../run-nix.ts";
import type { NixContext } from "../spec.ts";
import { withoutUnusedFunctions } from "./functions.ts";
import { sourcesOf } from "./sources.ts";

/** Nix's script makes a new temporary folder each time it is sourced, and removes none. */
const FRESH_FOLDER = 'export NIX_BUILD_TOP="$(mktemp -d -t nix-shell.XXXXXX)"';
const SHARED_FOLDER = 'export NIX_BUILD_TOP="$TMPDIR/nix-shell"; [[ -d $NIX_BUILD_TOP ]] || mkdir -p "$NIX_BUILD_TOP"';

/** Calls for one shell take turns, so that the second finds what the first evaluated. */
const turns = new Map<string, Promise<unknown>>();

/** The script that enters a dev shell, or adds packages. Nothing in it, `shellHook` included, runs in this sandbox. */
export async function provideEnvironment(
  { name, cwd, packages }: { name: string; cwd: string; packages?: string[] },
  context: NixContext,
): Promise<Provided> {
  if (!/^(\w[\w.+'-]*)?$/.test(name))
    throw new ToolcribError("INVALID_ARGUMENT", `"${name}" is no dev shell's name. nix_flake_show lists them.`);
  const start = resolveInWorkspace(context.workspace, cwd, { folder: true });
  if (packages) return providePackages(packages, start, context);
  const candidates = candidatesFor(name, start, context.workspace);
  const file = candidates.find(existsSync);
  if (!file)
    throw new ToolcribError("NOT_FOUND", `There is no ${candidates[0]}${name ? "" : " or shell.nix"}. Create it.`);
  const shell = name.endsWith(".nix") ? "" : name;
  const key = createHash("sha256").update(`${file}#${shell}`).digest("hex").slice(0, 24);
  const cache = join(homedir(), ".cache", "environments", key);
  const loading = (turns.get(key) ?? Promise.resolve()).then(() => load(file, shell, cache, context));
  turns.set(
    key,
    loading.catch(() => {}),
  );
  const { script, inputs } = await loading;
  return { script, inputs: inputs && [...candidates, ...inputs] };
}

/** The files that could hold the shell, the first choice first. As nix-shell does, `shell.nix` falls back to `default.nix`. */
function candidatesFor(name: string, start: string, workspace: string): string[] {
  const special: Record<string, string[]> = {
    "": ["flake.nix", "shell.nix"],
    "shell.nix": ["shell.nix", "default.nix"],
  };
  const names = Object.hasOwn(special, name) ? special[name] : [name.endsWith(".nix") ? name : "flake.nix"];
  return upFrom(start)
    .filter((folder) => isInside(folder, workspace))
    .flatMap((folder) => (names ?? []).map((each) => join(folder, each)));
}

async function load(file: string, shell: string, cache: string, context: NixContext): Promise<Provided> {
  const folder = dirname(file);
  const isFlake = basename(file) === "flake.nix";
  // Taken first, so that an edit during the evaluation counts as a change.
  const sources = await sourcesOf(file, context);
  const nixpkgs = isFlake || sources?.needsNixpkgs === false ? "" : (await findPackageSet(folder, context)).folder;
  const kept = join(cache, `${createHash("sha256").update(`${sources?.digest}${nixpkgs}`).digest("hex")}.sh`);
  // The profile keeps the shell from garbage collection. It dangles if the store was replaced.
  const profile = join(cache, "profile");
  const provided = (script: string): Provided => ({
    script,
    inputs: sources && [...sources.paths, ...lockFilesFor(folder, context.workspace), realpathSync(profile)],
  });
  if (sources && existsSync(kept) && existsSync(profile)) return provided(readFileSync(kept, "utf8"));
  rmSync(cache, { recursive: true, force: true });
  mkdirSync(cache, { recursive: true });
  const args = ["print-dev-env", "--profile", profile];
  const readable = [context.workspace, ...(nixpkgs ? [`nixpkgs=${nixpkgs}`] : [])];
  const stdout = await runLong(
    isFlake
      ? { args, target: { argument: shell ? `.#${shell}` : ".", folder } }
      : { args: [...args, ...classicOptions(readable), "--file", file] },
    context,
  );
  if (stdout === undefined)
    throw new ToolcribError("FAILED", "The dev shell's script is over 4 MiB. Move large values into files.");
  const script = withoutUnusedFunctions(stdout).replace(FRESH_FOLDER, () => SHARED_FOLDER);
  if (sources) writeFileSync(kept, script);
  return provided(script);
}
