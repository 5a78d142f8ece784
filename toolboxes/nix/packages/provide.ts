import { createHash } from "node:crypto";
import { existsSync, mkdirSync, readFileSync } from "node:fs";
import { homedir } from "node:os";
import { join } from "node:path";
import type { Provided } from "../../kit/define.ts";
import { formatCall, ready, ToolcribError } from "../../kit/index.ts";
import { exportSearchPaths } from "../../kit/search-paths.ts";
import { type Invocation, runLong } from "../run-nix.ts";
import type { NixContext } from "../spec.ts";
import { resolveTarget } from "../target.ts";
import { outputsOf } from "../tools/build.ts";
import { installablesIn } from "./installables.ts";
import { findPackageSet, lockFilesFor, type PackageSet } from "./package-set.ts";

const ATTRIBUTE = /^\w[\w.+'-]*$/;
const STORE_PATH = /^\/nix\/store\/\w{32}-[\w.+?=-]+$/;
const NO_ATTRIBUTE = /does not provide attribute .*'([^']+)'|in selection path '([^']+)' not found/;

/** The script that puts packages in reach. Each is an attribute of the project's nixpkgs, `FLAKE#NAME` or a store path. */
export async function providePackages(packages: string[], cwd: string, context: NixContext): Promise<Provided> {
  const names = packages.map((name) => name.replace(/^nixpkgs#/, ""));
  const bad = names.find((name) => !ATTRIBUTE.test(name) && !STORE_PATH.test(name) && !/^[^-#][^#]*#\w/.test(name));
  if (bad !== undefined)
    throw new ToolcribError("INVALID_ARGUMENT", `"${bad}" is no package's name, such as jq. nix_search finds them.`);
  const attributes = names.filter((name) => ATTRIBUTE.test(name));
  const stored = names.filter((name) => STORE_PATH.test(name));
  const flakes = names.filter((name) => name.includes("#"));
  const set = attributes.length > 0 ? await findPackageSet(cwd, context) : undefined;
  const outputs = set ? await fromPackageSet(set, attributes, context) : [];
  for (const name of flakes)
    outputs.push(...(await build({ args: [], target: resolveTarget(name, context.workspace) }, context)));
  if (!stored.every(existsSync)) await build({ args: stored }, context);
  const inputs = [
    ...lockFilesFor(cwd, context.workspace),
    ...(set ? ["flake.nix", "default.nix"].map((file) => join(set.folder, file)) : []),
    ...outputs,
    ...stored,
  ];
  // A flake's own output may rest on any file, so nix is asked about it each time.
  return {
    script: exportSearchPaths(withPropagated([...outputs, ...stored])),
    inputs: flakes.length > 0 ? undefined : inputs,
  };
}

function fromPackageSet(set: PackageSet, attributes: string[], context: NixContext): Promise<string[]> {
  return build({ args: installablesIn(set, attributes) }, context).catch((error) => {
    const query = NO_ATTRIBUTE.exec(String(error))?.slice(1).find(Boolean);
    if (!query) throw error;
    const search = ready("nix_search", { query });
    const message = `The nixpkgs from ${set.origin} has no package "${query}". Nothing ran. Call ${formatCall(search)}`;
    throw new ToolcribError("NOT_FOUND", message, { suggestions: [search] });
  });
}

/** The links keep the packages from garbage collection. */
async function build({ args, target }: Pick<Invocation, "args" | "target">, context: NixContext): Promise<string[]> {
  const links = join(homedir(), ".cache/packages");
  mkdirSync(links, { recursive: true });
  const link = join(
    links,
    createHash("sha256")
      .update(JSON.stringify([args, target]))
      .digest("hex")
      .slice(0, 24),
  );
  const json = await runLong({ args: ["build", "--json", "--out-link", link, ...args], target }, context);
  return outputsOf(JSON.parse(json ?? "null"));
}

/** A package names there what its users need too, such as the modules that a Python module imports. */
function withPropagated(outputs: string[]): string[] {
  const all = new Set(outputs);
  for (const output of all) {
    const file = join(output, "nix-support/propagated-build-inputs");
    const words = existsSync(file) ? readFileSync(file, "utf8").split(/\s+/) : [];
    for (const path of words) if (STORE_PATH.test(path)) all.add(path);
  }
  return [...all];
}
