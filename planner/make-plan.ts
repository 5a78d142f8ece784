import { dirname, join } from "node:path";
import { trustedPath, userPath } from "../registry/programs.ts";
import { type Site, workspaceStateFolder } from "../registry/site.ts";
import type { Toolbox } from "../registry/toolbox.ts";
import { identityOf } from "../registry/watch.ts";
import type { Grants } from "../sandbox-profiles/grants.ts";
import { LOOPBACK_NAMES, parseHostPattern } from "../sandbox-profiles/hosts.ts";
import { isInside } from "../system/paths.ts";
import { commandOf, definitionOf, requirementsOf } from "./command.ts";
import { declaredCredentials } from "./credentials/declared.ts";
import { baseEnvironment, pickVariables } from "./environment.ts";
import { findShellGuards, patternsOf, type ShellGuards } from "./guards.ts";
import { findMasks } from "./masks.ts";
import { planPaths } from "./paths.ts";
import type { Plan } from "./plan.ts";
import { PlanWatch } from "./plan-watch.ts";
import { keepersOf, type Planning } from "./planning.ts";
import { privateHome, USER_BINS } from "./private-home.ts";
import { discoverFor, probesOf } from "./probes/discover.ts";
import { combine, type Found } from "./probes/probe.ts";
import { findQuarantined } from "./quarantine.ts";

export async function makePlan(toolbox: Toolbox, planning: Planning): Promise<Plan> {
  const { site, registry } = planning;
  const { grants, name } = toolbox;
  const watch = new PlanWatch(planning.settled);
  const keepers = keepersOf(planning.outsides);
  const isKeeper = keepers.some(({ binary }) => toolbox.owns.includes(binary));
  const discovered = await discoverFor(toolbox, planning, watch);
  const guards = findShellGuards(site, registry, keepers, watch);
  const found = isKeeper ? combine([discovered, keptFolders(guards, planning)]) : discovered;
  const command = commandOf(toolbox, site);
  const programs = [command[0], ...requirementsOf(toolbox, site).flatMap(({ path }) => path ?? [])];
  const home = privateHome(site, name);
  const outputFolder = join(workspaceStateFolder(site), "output", name);
  const paths = planPaths({ ...planning, toolbox, isKeeper, found, guards, programs, home, outputFolder, watch });
  const declared = declaredCredentials(toolbox, site);
  const hosts = [...new Set([...grants.allow_hosts, ...found.hosts, ...declared.hosts])];
  const hostPorts = [
    ...new Set([...grants.host_ports, ...(grants.network === "loopback" ? loopbackPorts(hosts) : [])]),
  ];
  const path = grants.toolchains ? [...USER_BINS.map((bin) => join(home, bin)), ...userPath(site)] : trustedPath(site);
  // A sandbox goes on seeing a workspace that was deleted or replaced from outside.
  watch.identity(site.workspace);
  const guarded = [site.workspace, ...guards.protect, ...paths.guarded];
  return {
    ...paths,
    toolbox,
    isKeeper,
    probes: probesOf(toolbox),
    command,
    home,
    masks: findMasks(site, registry.owners, [...toolbox.owns, ...grants.allow_binaries], paths.rules),
    network: grants.network,
    hosts,
    credentials: [...declared.credentials, ...found.credentials],
    hostPorts,
    publishPorts: grants.publish_ports,
    env: {
      ...baseEnvironment(site, home),
      ...found.env,
      ...pickVariables(
        site,
        grants.env.filter((variable) => !grants.credentials.some(({ env }) => env === variable)),
      ),
      ...declared.env,
      PATH: [...new Set([...path, dirname(process.execPath)])].join(":"),
      ...(grants.network === "loopback" && noProxy(hosts)),
    },
    homeFiles: found.homeFiles,
    config: {
      name,
      workspace: site.workspace,
      spec: toolbox.manifest.spec ?? {},
      owners: registry.owners,
      granted_env: toolbox.grants.env,
      facts: found.facts,
      output_folder: outputFolder,
      definition: definitionOf(toolbox, site),
    },
    guards,
    quarantine: findQuarantined([...guards.quarantine, ...patternsOf(toolbox, "quarantine_paths", site)], watch),
    identities: new Map(guarded.map((guardedPath) => [guardedPath, identityOf(guardedPath)])),
    warnings: [...found.warnings, ...declared.warnings, ...paths.warnings, ...lowPortWarnings(site, grants)],
    watch,
  };
}

/** The shell cannot write the metadata in a folder that it was granted, so the keeper must be able to. */
function keptFolders({ kept, hide }: ShellGuards, { readOnly }: Planning): Partial<Found> {
  const folders = kept.folders.filter((folder) => !hide.some((hidden) => isInside(folder, hidden)));
  return { [readOnly ? "read" : "write"]: folders, facts: { kept: folders } };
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
