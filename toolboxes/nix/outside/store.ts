import { accessSync, constants, mkdirSync } from "node:fs";
import { join } from "node:path";
import { requirementsOf } from "../../../planner/command.ts";
import type { Found, Probe, ProbeInput } from "../../../planner/probes/probe.ts";
import { hostsOf } from "../../../planner/probes/urls.ts";
import { followLinks, peek } from "../../../registry/links.ts";
import { passesThroughWorkspace } from "../../../registry/programs.ts";
import { SHELL } from "../../../registry/registry.ts";
import { type Site, workspaceStateFolder } from "../../../registry/site.ts";
import type { Rule } from "../../../sandbox-profiles/policy.ts";
import { withoutCredentials } from "../../../text/url-credentials.ts";
import type { NixFacts } from "../facts.ts";
import { MEETING_FOLDER } from "../questions.ts";
import { isTrustedUser, type NixConfig, readNixConfig } from "./config.ts";
import { findPackageSources } from "./packages.ts";

const DEFAULT_SOCKET = "/nix/var/nix/daemon-socket/socket";
const CARRIED = ["substituters", "trusted-public-keys", "require-sigs", "system", "extra-platforms", "flake-registry"];
const LANGUAGE_FEATURES = ["pipe-operators", "parse-toml-timestamps"];

export const nixStore: Probe = {
  async discover(input) {
    const { site, watch } = input;
    const store = storeKind(input);
    const binary = binaryOf(input);
    const refuse = (problem: string): Partial<Found> => ({
      facts: { "nix-store": { store, problem, settings: {}, features: [], trusted: false } satisfies NixFacts },
    });
    if (!binary) return refuse("Nix was not found. Install it, or set spec.binary in the nix manifest.");
    watch.content(binary);
    if (passesThroughWorkspace(site, binary))
      return refuse(`${binary} is in the workspace, where the shell can replace it. Point spec.binary outside it.`);
    const problem = storeProblem(store, site);
    if (problem) return refuse(problem);
    const config = await readNixConfig(site, binary, watch);
    if (!config) return refuse(`${binary} could not print its configuration. See why with: nix config show`);
    const trusted = store === "daemon" && (await isTrustedUser(site, config));
    const features = LANGUAGE_FEATURES.filter((name) => config["experimental-features"]?.includes(name));
    const access = storeAccess(store, site);
    const substituters = config.substituters ?? [];
    const packages = findPackageSources(input);
    return {
      ...access,
      mounts: [...(access.mounts ?? []), ...homeFor(store, input)],
      hosts: hostsOf(substituters),
      read: [...substituters.flatMap((url) => /^(?:file:\/\/)?(\/[^?]+)/.exec(url)?.[1] ?? []), ...packages.read],
      facts: {
        "nix-store": {
          store,
          binary,
          settings: carriedSettings(config),
          features,
          trusted,
          ...packages.facts,
        } satisfies NixFacts,
      },
    };
  },

  forOthers(input, other) {
    const { site } = input;
    const shares = other.grants.toolchains && site.platform === "linux" && storeKind(input) === "private";
    return {
      othersSockets: [...new Set([socketOf(site), DEFAULT_SOCKET])],
      mounts: shares && binaryOf(input) ? [stateMount(site, "nix", "/nix", "read")] : [],
      // The shell learns that it can offer packages, and starts afresh when they are to come from elsewhere.
      facts:
        other.name === SHELL && binaryOf(input)
          ? { "nix-store": { nixpkgs: input.toolbox.manifest.spec?.nixpkgs } }
          : {},
    };
  },
};

function binaryOf({ toolbox, site }: ProbeInput): string | undefined {
  return requirementsOf(toolbox, site)[0]?.path;
}

function socketOf({ env }: Site): string {
  return env.NIX_DAEMON_SOCKET_PATH?.startsWith("/") ? env.NIX_DAEMON_SOCKET_PATH : DEFAULT_SOCKET;
}

function hasDaemon(site: Site): boolean {
  const socket = socketOf(site);
  return peek(followLinks(socket).real)?.isSocket() === true && !passesThroughWorkspace(site, socket);
}

/** A store that this user cannot write belongs to a daemon, even while that is not running. */
function storeKind({ site, watch }: ProbeInput): NixFacts["store"] {
  for (const path of [socketOf(site), "/nix/store"]) watch.identity(path);
  if (hasDaemon(site)) return "daemon";
  if (!peek("/nix/store")) return "private";
  try {
    for (const path of ["/nix/store", "/nix/var/nix"]) accessSync(path, constants.W_OK);
    return "single-user";
  } catch {
    return "daemon";
  }
}

function storeProblem(store: NixFacts["store"], site: Site): string | undefined {
  if (store === "daemon" && !hasDaemon(site))
    return `/nix/store is not writable and there is no daemon at ${socketOf(site)}. Start nix-daemon, or set NIX_DAEMON_SOCKET_PATH.`;
  if (store === "private" && site.platform !== "linux")
    return "There is no /nix/store, and only Linux can mount a private one. Run nix's installer.";
  return undefined;
}

function storeAccess(store: NixFacts["store"], site: Site): Partial<Found> {
  if (store === "daemon") return { sockets: [socketOf(site)], env: { NIX_DAEMON_SOCKET_PATH: socketOf(site) } };
  // A plain write grant would leave /nix/store read-only, as it does every system folder.
  if (store === "single-user") return { mounts: [{ path: "/nix", access: "write", folder: true }] };
  return {
    mounts: [stateMount(site, "nix", "/nix", "write"), stateMount(site, "nix-sockets", MEETING_FOLDER, "write")],
  };
}

/**
 * Nix trusts the clones and caches in its HOME, where an unconfined builder can write. So each way of building has
 * its own, and nothing left under one is run under another.
 */
function homeFor(store: NixFacts["store"], { site, toolbox }: ProbeInput): Rule[] {
  const kind = store !== "daemon" && toolbox.manifest.spec?.unconfined_builds ? `${store}-unconfined` : store;
  if (kind === "private" || site.platform !== "linux") return [];
  const home = join("homes", toolbox.name);
  return [stateMount(site, `${home}.${kind}`, join(workspaceStateFolder(site), home), "write")];
}

/** A folder of this workspace's state. Only its top is ever mounted: a build could swap anything below for a symlink. */
export function stateMount(site: Site, name: string, path: string, access: "read" | "write"): Rule {
  const source = join(workspaceStateFolder(site), name);
  mkdirSync(source, { recursive: true, mode: 0o700 });
  return { path, source, access, folder: true };
}

function carriedSettings(config: NixConfig): Record<string, string> {
  return Object.fromEntries(
    CARRIED.flatMap((name) => (config[name] ? [[name, config[name].map(withoutCredentials).join(" ")]] : [])),
  );
}
