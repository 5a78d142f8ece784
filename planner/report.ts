import { dirname, join } from "node:path";
import { describeRule } from "../registry/approval-rule.ts";
import type { Permissions } from "../registry/permissions.ts";
import type { Toolbox } from "../registry/toolbox.ts";
import { describeCredential, describeScope } from "../sandbox-profiles/credentials.ts";
import { LIMIT_KEYS, type Limits } from "../sandbox-profiles/limits.ts";
import { type Access, accessAt, type Network } from "../sandbox-profiles/policy.ts";
import { isInside } from "../system/paths.ts";
import { unmetRequirement } from "./command.ts";
import { patternsOf } from "./guards.ts";
import { limitsOf, unheldLimits } from "./limits.ts";
import { makePlan } from "./make-plan.ts";
import type { Plan } from "./plan.ts";
import type { Planning } from "./planning.ts";
import { systemPaths } from "./system.ts";

/** A toolbox's resolved policy, for people and for programs. It holds names of variables and never their values. */
export interface PolicyReport {
  name: string;
  version?: string;
  description?: string;
  manifests: string[];
  canonical_for: string[];
  /** Why its tools are not listed. */
  unavailable?: string;
  /** Beyond the system, toolcrib's own files and the private folders. */
  read_paths: string[];
  write_paths: string[];
  protect_paths: string[];
  hide_paths: string[];
  /** As patterns, since they matter while they are absent. */
  quarantine_paths: string[];
  checkout_folders: string[];
  home: string;
  toolchains: boolean;
  network: Network;
  allow_hosts: string[];
  unknown_hosts: "deny" | "ask";
  publish_ports: number[];
  host_ports: number[];
  unix_sockets: string[];
  devices: string[];
  masked: string[];
  env: string[];
  /** Those that hold a secret, each with the requests that it is for. */
  credentials: string[];
  /** With the defaults for this machine. Only Linux has any. */
  limits?: Limits;
  profiles: string[];
  approval: Record<string, string>;
  /** codefly's key, which grants nothing. */
  permissions?: Permissions;
  /** Each grant as it is written, with the file and line that it comes from. */
  grants: { key: string; value: string; source: string }[];
  warnings: string[];
}

export async function reportPolicy(toolbox: Toolbox, planning: Planning): Promise<PolicyReport> {
  const plan = await makePlan(toolbox, planning);
  const { manifest, grants } = toolbox;
  // Of a file that is not trusted yet, the guards are in force.
  const layers = [...toolbox.layers, ...(toolbox.proposed?.layers ?? [])];
  const declared = (key: "quarantine_paths" | "checkout_folders"): string[] =>
    patternsOf(toolbox, key, planning.site).map(({ base, levels }) => join(base, ...levels));
  return {
    name: toolbox.name,
    version: manifest.version,
    description: manifest.description,
    manifests: [...new Set(layers.map(({ file }) => file))],
    canonical_for: toolbox.owns,
    unavailable: unmetRequirement(toolbox, planning.site) ?? unheldLimits(toolbox, planning.site),
    ...reportPaths(plan, planning),
    quarantine_paths: declared("quarantine_paths"),
    checkout_folders: declared("checkout_folders"),
    home: plan.home,
    toolchains: grants.toolchains,
    network: plan.network,
    allow_hosts: plan.hosts,
    unknown_hosts: plan.toolbox.grants.unknown_hosts,
    publish_ports: plan.publishPorts,
    host_ports: plan.hostPorts,
    unix_sockets: plan.sockets,
    devices: plan.rules.filter(({ device }) => device).map(({ path }) => path),
    masked: plan.masks.map(({ binary }) => binary),
    env: grants.env,
    credentials: plan.credentials
      .filter(({ secret }) => secret)
      .map((rule) => `${rule.name} for ${describeScope(rule)}`),
    limits: limitsOf(toolbox, planning.site),
    profiles: toolbox.profiles.map(({ name }) => name),
    approval: Object.fromEntries(
      Object.entries(manifest.approval ?? {}).map(([key, rule]) => [key, describeRule(rule)]),
    ),
    permissions: manifest.permissions,
    grants: [...grantSources({ ...toolbox, layers }), ...limitSources({ ...toolbox, layers })],
    warnings: plan.warnings,
  };
}

export function reportPolicies(planning: Planning): Promise<PolicyReport[]> {
  return Promise.all([...planning.registry.toolboxes.values()].map((toolbox) => reportPolicy(toolbox, planning)));
}

function reportPaths(
  plan: Plan,
  { site }: Planning,
): Pick<PolicyReport, "read_paths" | "write_paths" | "protect_paths" | "hide_paths"> {
  const always = [...systemPaths(site.platform), site.stateFolder, site.dist, `${dirname(site.dist)}/package.json`];
  const shown = plan.rules.filter(
    ({ path, pinned, device }) =>
      !pinned &&
      !device &&
      !plan.sockets.includes(path) &&
      (isInside(path, site.workspace) || plan.identities.has(path) || !always.some((folder) => isInside(path, folder))),
  );
  const where = (access: Access, underWrite?: boolean): string[] =>
    shown
      .filter(
        (rule) =>
          rule.access === access &&
          (underWrite ?? false) === (access === "read" && accessAt(plan.rules, dirname(rule.path)) === "write"),
      )
      .map(({ path }) => path)
      .sort();
  return {
    read_paths: where("read"),
    write_paths: where("write"),
    protect_paths: where("read", true),
    hide_paths: where("none"),
  };
}

function grantSources({ layers, profiles, grants: { limits: _, ...grants } }: Toolbox): PolicyReport["grants"] {
  return Object.entries(grants).flatMap(([key, granted]) =>
    [granted]
      .flat()
      .filter((value) => value !== false)
      .map((value) => {
        const indexIn = (block: object = {}): number =>
          [Object.entries(block).find(([name]) => name === key)?.[1]].flat().indexOf(value);
        const layer = layers.findLast(({ value: { sandbox } }) => indexIn(sandbox) >= 0);
        const source =
          layer?.locate(["sandbox", key, indexIn(layer.value.sandbox)]) ??
          profiles.find((profile) => indexIn(profile) >= 0)?.file;
        return {
          key,
          value: typeof value === "object" ? describeCredential(value) : String(value),
          source: source ?? "default",
        };
      }),
  );
}

function limitSources({ layers, profiles, grants }: Toolbox): PolicyReport["grants"] {
  return LIMIT_KEYS.flatMap((key) => {
    const source =
      layers.findLast(({ value }) => value.sandbox?.limits?.[key])?.locate(["sandbox", "limits", key]) ??
      profiles.find(({ limits }) => limits?.[key])?.file;
    return source ? [{ key: `limits.${key}`, value: String(grants.limits[key]), source }] : [];
  });
}
