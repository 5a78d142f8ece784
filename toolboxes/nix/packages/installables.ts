import { existsSync } from "node:fs";
import { join } from "node:path";
import { pathToFileURL } from "node:url";
import { classicOptions, nixString } from "../classic.ts";
import type { PackageSet } from "./package-set.ts";

/**
 * The words that name attributes of a package set, where "" is all of it. Nix remembers what it evaluated of a flake,
 * but first copies one that it did not fetch. So a set that can be read both ways is a flake only when fetched.
 */
export function installablesIn({ folder }: PackageSet, attributes: string[]): string[] {
  const isFetched = /^\/nix\/store\/[^/]+-source$/.test(folder);
  const isFlake = existsSync(join(folder, "flake.nix")) && (isFetched || !existsSync(join(folder, "default.nix")));
  // With --file, `nix search` would not call the function.
  const called = `let set = import ${nixString(folder)}; in if builtins.isFunction set then set { } else set`;
  if (!isFlake) return [...classicOptions([folder]), "--impure", "--expr", called, ...attributes];
  const flake = `path:${pathToFileURL(folder).pathname}`;
  return ["--no-write-lock-file", ...attributes.map((attribute) => (attribute ? `${flake}#${attribute}` : flake))];
}
