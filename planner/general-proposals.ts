import { basename, join } from "node:path";
import { readSmallFile } from "../registry/links.ts";
import { SHELL } from "../registry/registry.ts";
import type { Project, Proposal } from "./project.ts";

const LOCK_FILE =
  /^(package-lock\.json|npm-shrinkwrap\.json|pnpm-lock\.yaml|bun\.lockb?|(yarn|deno|poetry|uv|pdm|Pipfile|Cargo|Gemfile)\.lock|pylock\.toml|go\.sum|gradle\.lockfile)$/;
/** Many projects keep no lock file. */
const DEPENDENCY_LIST =
  /^(package\.json|.*requirements.*\.(txt|in)|pyproject\.toml|setup\.(py|cfg)|Pipfile|Cargo\.toml|go\.mod|pom\.xml|build\.gradle(\.kts)?|Gemfile|.+\.gemspec)$/;
const NPM_FILE = /^(package\.json|package-lock\.json|pnpm-lock\.yaml|yarn\.lock)$/;
const DOTENV = /^([^/]+\/){0,2}\.env(\.(?!(example|sample|template|dist)$)[^/]*)?$/;
/** Direnv's and Compose's ways to read it. Compose takes its variables from there. */
const DOTENV_READER = /^(\.envrc|(docker-)?compose(\..+)?\.ya?ml)$/;
const READS_DOTENV = /^\s*(dotenv|env_file:)|^[^#\n]*: .*\$\{|^\s*- .*\$\{/m;

/** The proposals of the general profiles, which belong to no toolbox. */
export function proposeGeneral({ site, files, read }: Project): Proposal[] {
  const named = (name: RegExp): string | undefined => files.find((file) => name.test(basename(file)));
  const fetches = (file: string): boolean =>
    basename(file) === "CMakeLists.txt" && /FetchContent|ExternalProject|CPMAddPackage/i.test(read(file));
  const packages = named(LOCK_FILE) ?? named(DEPENDENCY_LIST) ?? files.find(fetches);
  const hasToken =
    named(NPM_FILE) &&
    /^\s*\/\/.*:_(authToken|auth|password)\s*=/m.test(readSmallFile(join(site.home, ".npmrc")) ?? "");
  const dotenv = files.find((file) => DOTENV.test(file));
  const readers = files.filter((file) => DOTENV_READER.test(basename(file)) && READS_DOTENV.test(read(file)));
  const loss =
    readers.length > 0
      ? ` That goes for ${readers.slice(0, 3).join(" and ")} too. If the project needs it: toolcrib revoke bash hide-dotenv`
      : "";
  const profile = (value: string, reason: string): Proposal => ({ toolbox: SHELL, key: "profiles", value, reason });
  return [
    ...(packages ? [profile("package-registries", `${packages} names packages, which an install has to fetch.`)] : []),
    ...(hasToken
      ? [
          {
            ...profile("registry-credentials", "Your ~/.npmrc has a login. Installs can use it, and never see it."),
            personal: true,
          },
        ]
      : []),
    ...(dotenv
      ? [profile("hide-dotenv", `${dotenv} may hold secrets. No program in a sandbox can then read it.${loss}`)]
      : []),
  ];
}
