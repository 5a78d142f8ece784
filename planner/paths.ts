import { dirname, join } from "node:path";
import { followLinks, peek } from "../registry/links.ts";
import { SHELL } from "../registry/registry.ts";
import type { Site } from "../registry/site.ts";
import type { Toolbox } from "../registry/toolbox.ts";
import { PRIVATE_FOLDERS } from "../sandbox-profiles/bwrap.ts";
import { accessAt, type Rule } from "../sandbox-profiles/policy.ts";
import { buildRules, type Place } from "../sandbox-profiles/rules.ts";
import { isInside } from "../system/paths.ts";
import { isClosed, LIST } from "./closed-folders.ts";
import { planDevices } from "./devices.ts";
import { certificatePaths } from "./environment.ts";
import { patternsOf, policySources, type ShellGuards } from "./guards.ts";
import { matchGrant, matchGuard } from "./matching.ts";
import { Places, reachOf } from "./places.ts";
import type { Plan } from "./plan.ts";
import type { PlanWatch } from "./plan-watch.ts";
import type { Planning } from "./planning.ts";
import { programRoots } from "./probes/install-roots.ts";
import type { Found } from "./probes/probe.ts";
import { runtimeParents } from "./runtime-parent.ts";
import { rootOnlySecrets, systemPaths } from "./system.ts";
import { covers, type Grant, withinShell } from "./within-shell.ts";

interface Inputs extends Planning {
  toolbox: Toolbox;
  isKeeper: boolean;
  found: Found;
  guards: ShellGuards;
  /** What the toolbox itself runs. */
  programs: string[];
  home: string;
  outputFolder: string;
  watch: PlanWatch;
}

interface Limits {
  protect: string[];
  holes: string[];
  hide: string[];
  redacted: Record<string, string>;
}

type PlannedPaths = Pick<Plan, "rules" | "links" | "sockets" | "replaced" | "inodes" | "grantedInHome" | "warnings"> & {
  guarded: string[];
};

/** Decides what one sandbox sees of the file system. */
export function planPaths(inputs: Inputs): PlannedPaths {
  const { site, registry, toolbox, found, guards, watch } = inputs;
  const grantsOf = (key: "read_paths" | "write_paths" | "unix_sockets" | "devices", of: Toolbox = toolbox): string[] =>
    patternsOf(of, key, site).flatMap((pattern) => matchGrant(pattern, watch));
  const shell = registry.toolboxes.get(SHELL);
  const ownWrites = grantsOf("write_paths");
  const shellGrants = shell ? grantsOf("write_paths", shell) : [];
  const shellWrites = [site.workspace, ...shellGrants];
  const places = new Places(
    [shellWrites, [...shellWrites, ...ownWrites]].map((paths) => reachOf(paths, hostFolders(site))),
  );

  const system = places.granted(systemPaths(site.platform));
  const accessOf = (of: Toolbox, writes: string[]): Grant => ({
    read: places.granted(grantsOf("read_paths", of)),
    write: places.granted(writes),
  });
  const own = accessOf(toolbox, ownWrites);
  const { read: ownRead, write: ownWrite } =
    shell && toolbox.grants.within_shell ? withinShell(own, accessOf(shell, shellGrants), site.workspace) : own;
  const named = [...ownRead, ...ownWrite];
  const write = [...ownWrite, ...places.granted(found.write)];
  const sockets = places.granted([...grantsOf("unix_sockets"), ...found.sockets]);
  const everySocket = [...registry.toolboxes.values()].flatMap((other) => grantsOf("unix_sockets", other));
  const othersSockets = places
    .guarded([...everySocket, ...found.othersSockets])
    .filter(({ path }) => !sockets.some((socket) => socket.path === path));
  const limits = limitsOf(inputs);
  const [protect, hide] = [places.guarded(limits.protect), places.guarded(limits.hide)];
  const standIns = found.standIns.filter(
    ({ path }) => !covers(write, path) && !named.some((place) => isInside(place.path, path)),
  );
  const readMounts = found.mounts.filter(({ access }) => access === "read");
  const devices = planDevices(grantsOf("devices"), places);
  const usable = devices.rules.filter(({ path }) => !covers(hide, path));
  const fileRules = buildRules({
    read: [
      ...[system, sockets, ownRead].flat(),
      ...places.granted(covers(named, site.workspace) ? [site.workspaceAsGiven, ...guards.kept.read] : []),
      ...places.granted([...neededToRun(inputs), ...devices.read]),
      ...readMounts,
    ],
    write: [...write, ...usable, ...standIns, ...found.mounts.filter(({ access }) => access === "write")],
    protect: [...protect, ...readMounts, ...system.filter(({ path }) => covers(write, path))],
    holes: places.guarded(limits.holes),
    hide: [...hide, ...othersSockets],
    veil: places.guarded([
      // The system and /opt can hold HOME, and then show it to a toolbox that never asked.
      ...(covers(system, site.home) || !covers(named, site.home) ? [site.home] : []),
      ...(site.platform === "linux" ? PRIVATE_FOLDERS : []),
      ...rootOnlySecrets(),
      ...hostFolders(site),
    ]),
    essential: essentialRules(inputs),
  });
  const rules = [...fileRules.filter((rule) => !usable.some(({ path }) => path === rule.path)), ...usable];
  rules.sort((a, b) => a.path.length - b.path.length);

  for (const path of [...found.sockets, ...found.othersSockets, ...found.hide]) watch.identity(path);
  const redacted = Object.entries(limits.redacted);
  const namedPaths = new Set([...named, ...usable].map(({ path }) => path));
  return {
    rules,
    links: [...places.links.values()],
    sockets: sockets.map(({ path }) => path),
    replaced: Object.fromEntries(redacted.filter(([path]) => accessAt(rules, path) === "read" && peek(path)?.isFile())),
    inodes: rules.filter(({ path }) => namedPaths.has(path)).map(({ path }) => peek(path)?.ino),
    grantedInHome: [...grantsOf("read_paths"), ...ownWrites].filter(
      (path) => path !== site.home && isInside(path, site.home),
    ),
    warnings: [...places.warnings, ...closedWarnings([...protect, ...hide])],
    guarded: [
      ...[...protect, ...hide, ...sockets, ...othersSockets].map(({ path }) => path),
      ...redacted.map(([path]) => path),
    ],
  };
}

function limitsOf(inputs: Inputs): Limits {
  const { site, registry, toolbox, found, guards, watch, readOnly } = inputs;
  const own = (key: "protect_paths" | "quarantine_paths" | "hide_paths"): string[] =>
    toolbox.name === SHELL && !inputs.isKeeper
      ? []
      : patternsOf(toolbox, key, site).flatMap((pattern) => matchGuard(pattern, watch));
  const shared = inputs.isKeeper ? undefined : guards;
  const firm = [
    ...own("protect_paths"),
    ...own("quarantine_paths"),
    ...policySources(site, registry),
    ...(readOnly ? [site.workspace, ...guards.kept.read] : []),
  ];
  const closed = [...firm, ...guards.kept.protect, ...guards.recorded, site.workspace].map(
    (path) => followLinks(path).real,
  );
  return {
    protect: [...firm, ...(shared?.protect ?? [])],
    holes: shared?.checkouts.present.filter((folder) => !closed.includes(dirname(folder))) ?? [],
    hide: [...own("hide_paths"), ...(shared?.hide ?? []), ...found.hide],
    redacted: shared?.kept.redacted ?? {},
  };
}

function neededToRun({ site, toolbox, found, programs }: Inputs): string[] {
  return [
    ...found.read,
    ...certificatePaths(site),
    ...[process.execPath, ...programs].flatMap((program) => programRoots(program, site)),
    ...[site.dist, join(dirname(site.dist), "package.json"), toolbox.folder],
  ];
}

function essentialRules({ toolbox, home, outputFolder }: Inputs): Rule[] {
  return [
    // The shell reads every toolbox's kept output, so that an agent can search it with ordinary commands.
    ...(toolbox.name === SHELL ? [{ path: dirname(outputFolder), access: "read", folder: true } as const] : []),
    { path: outputFolder, access: "write", folder: true },
    { path: home, access: "write", folder: true },
  ];
}

/** These hold every sandbox's private files. */
function hostFolders(site: Site): string[] {
  return [site.stateFolder, ...runtimeParents(site)];
}

function closedWarnings(guarded: Place[]): string[] {
  const closed = new Set(guarded.map(({ path }) => path).filter((path) => isClosed(peek(path), LIST)));
  return [...closed].map(
    (path) => `All of ${path} is guarded, because toolcrib cannot look into it. The operator can run chmod u+rx on it.`,
  );
}
