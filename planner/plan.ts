import { dirname, join } from "node:path";
import type { ToolboxConfig } from "../protocol/wire.ts";
import { trustedPath, userPath } from "../registry/programs.ts";
import type { Registry } from "../registry/registry.ts";
import { type Site, workspaceStateFolder } from "../registry/site.ts";
import type { Toolbox } from "../registry/toolbox.ts";
import { identityOf, type Watch } from "../registry/watch.ts";
import type { Grants } from "../sandbox-profiles/grants.ts";
import { LOOPBACK_NAMES, parseHostPattern } from "../sandbox-profiles/hosts.ts";
import type { Link, Network, Rule } from "../sandbox-profiles/policy.ts";
import { commandOf, definitionOf, requirementsOf } from "./command.ts";
import { baseEnvironment, pickVariables } from "./environment.ts";
import { findShellGuards, type ShellGuards } from "./guards.ts";
import { findMasks, type MaskedBinary } from "./masks.ts";
import { planPaths } from "./paths.ts";
import { PlanWatch } from "./plan-watch.ts";
import { discoverFor } from "./probes/discover.ts";

export interface Planning {
  site: Site;
  registry: Registry;
  /** `serve --read-only`: no toolbox can write the workspace or its repository. */
  readOnly?: boolean;
}

/** One toolbox's sandbox, resolved against this machine as it is now. Making a plan starts no toolbox. */
export interface Plan {
  toolbox: Toolbox;
  command: [string, ...string[]];
  home: string;
  rules: Rule[];
  links: Link[];
  masks: MaskedBinary[];
  sockets: string[];
  /** Files that the sandbox sees with this text instead of their own. */
  replaced: Record<string, string>;
  network: Network;
  hosts: string[];
  hostPorts: number[];
  publishPorts: number[];
  env: Record<string, string>;
  /** Written into the private HOME at each start. */
  homeFiles: Record<string, string>;
  config: Omit<ToolboxConfig, "mask_log" | "bin_folder">;
  guards: ShellGuards;
  /** The identity of each guarded path. A mount falls away when its file is replaced from outside. */
  identities: ReadonlyMap<string, string>;
  /** Of the paths that the manifest grants. A mount goes on showing a file that was replaced from outside. */
  inodes: (number | undefined)[];
  warnings: string[];
  /** Changes when the plan may be out of date. */
  watch: Watch;
}

export async function makePlan(toolbox: Toolbox, planning: Planning): Promise<Plan> {
  const { site, registry } = planning;
  const { grants, name } = toolbox;
  const watch = new PlanWatch();
  const found = await discoverFor(toolbox, planning, watch);
  const guards = findShellGuards(site, registry, watch);
  const command = commandOf(toolbox, site);
  const programs = [command[0], ...requirementsOf(toolbox, site).flatMap(({ path }) => path ?? [])];
  const home = join(workspaceStateFolder(site), "homes", name);
  const outputFolder = join(workspaceStateFolder(site), "output", name);
  const paths = planPaths({ ...planning, toolbox, found, guards, programs, home, outputFolder, watch });
  const hosts = [...new Set([...grants.allow_hosts, ...found.hosts])];
  const hostPorts = [
    ...new Set([...grants.host_ports, ...(grants.network === "loopback" ? loopbackPorts(hosts) : [])]),
  ];
  const path = grants.toolchains ? userPath(site) : trustedPath(site);
  // A sandbox goes on seeing a workspace that was deleted or replaced from outside.
  watch.identity(site.workspace);
  const guarded = [site.workspace, ...guards.protect, ...paths.guarded];
  return {
    ...paths,
    toolbox,
    command,
    home,
    masks: findMasks(site, registry.owners, [...toolbox.owns, ...grants.allow_binaries], paths.rules),
    network: grants.network,
    hosts,
    hostPorts,
    publishPorts: grants.publish_ports,
    env: {
      ...baseEnvironment(site, home),
      ...found.env,
      ...pickVariables(site, grants.env),
      PATH: [...new Set([...path, dirname(process.execPath)])].join(":"),
      ...(grants.network === "loopback" && noProxy(hosts)),
    },
    homeFiles: found.homeFiles,
    config: {
      name,
      workspace: site.workspace,
      spec: toolbox.manifest.spec ?? {},
      owners: registry.owners,
      facts: found.facts,
      output_folder: outputFolder,
      definition: definitionOf(toolbox, site),
    },
    guards,
    identities: new Map(guarded.map((guardedPath) => [guardedPath, identityOf(guardedPath)])),
    warnings: [...found.warnings, ...paths.warnings, ...lowPortWarnings(site, grants)],
    watch,
  };
}

/** Clients skip the proxy for loopback addresses, so a grant of one is forwarded like a host port. */
function loopbackPorts(hosts: string[]): number[] {
  return hosts
    .map(parseHostPattern)
    .flatMap((pattern) => (pattern?.port && LOOPBACK_NAMES.includes(pattern.host) ? [pattern.port] : []));
}

/** Listening below 1024 takes a capability, and a sandbox has none. */
function lowPortWarnings(site: Site, { network, host_ports, publish_ports }: Grants): string[] {
  if (site.platform !== "linux" || network === "open") return [];
  return [...new Set([...host_ports, ...publish_ports])]
    .filter((port) => port < 1024)
    .map((port) => `Port ${port} cannot be opened inside a sandbox. Move that server to port 1024 or above.`);
}

/** Servers inside are reached directly, unless the operator granted that name on the machine with every port. */
function noProxy(hosts: string[]): Record<string, string> {
  const names = [...LOOPBACK_NAMES, "0.0.0.0"].filter((name) => !hosts.includes(name)).join(",");
  return { NO_PROXY: names, no_proxy: names };
}
