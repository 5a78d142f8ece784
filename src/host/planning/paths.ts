import { dirname, join } from "node:path";
import { isInside } from "../../protocol/paths.ts";
import { followLinks, peek } from "../../registry/links.ts";
import { SHELL } from "../../registry/registry.ts";
import type { Toolbox } from "../../registry/toolbox.ts";
import type { Watch } from "../../registry/watch.ts";
import { accessAt, type Rule } from "../../sandbox-profiles/policy.ts";
import { buildRules } from "../../sandbox-profiles/rules.ts";
import { programRoots } from "../probes/install-roots.ts";
import type { Found } from "../probes/probe.ts";
import { runtimeParents } from "../supervision/runtime-folder.ts";
import { CA_VARIABLES, pickVariables } from "./environment.ts";
import { patternsOf, policySources, type ShellGuards } from "./guards.ts";
import { matchPattern } from "./patterns.ts";
import { Places } from "./places.ts";
import type { Plan, Planning } from "./plan.ts";
import { rootOnlySecrets, systemPaths } from "./system.ts";

interface Inputs extends Planning {
  toolbox: Toolbox;
  found: Found;
  guards: ShellGuards;
  /** What the toolbox itself runs. */
  programs: string[];
  home: string;
  outputFolder: string;
  watch: Watch;
}

type PlannedPaths = Pick<Plan, "rules" | "links" | "sockets" | "replaced" | "warnings"> & { guarded: string[] };

/** Decides what one sandbox sees of the file system. */
export function planPaths(inputs: Inputs): PlannedPaths {
  const { site, registry, toolbox, found, guards, watch } = inputs;
  const own = (key: Parameters<typeof patternsOf>[1], of: Toolbox = toolbox): string[] =>
    patternsOf(of, key, site).flatMap((pattern) => matchPattern(pattern, watch));
  const shell = registry.toolboxes.get(SHELL);
  const writable = [site.workspace, ...(shell ? own("write_paths", shell) : [])].map((path) => followLinks(path).real);
  const places = new Places(writable);
  const system = places.granted(systemPaths(site.platform));
  const granted = [...own("read_paths"), ...own("write_paths")];
  const seesWorkspace = granted.some((path) => isInside(site.workspace, followLinks(path).real));
  // Git's owner has to write what the shell may not. It holds itself to the guards, and asks before it crosses one.
  const guardedLikeShell = !toolbox.owns.includes("git");

  const sockets = places.granted([...own("unix_sockets"), ...found.sockets]);
  const othersSockets = places
    .guarded([
      ...[...registry.toolboxes.values()].flatMap((other) => own("unix_sockets", other)),
      ...found.othersSockets,
    ])
    .filter(({ path }) => !sockets.some((socket) => socket.path === path));
  const write = places.granted([...own("write_paths"), ...found.write]);
  const protect = places.guarded([
    ...own("protect_paths"),
    ...(guardedLikeShell ? guards.protect : []),
    ...policySources(site, registry),
    ...(inputs.readOnly ? [site.workspace, ...guards.git.read] : []),
  ]);
  const hide = places.guarded([...own("hide_paths"), ...(guardedLikeShell ? guards.hide : []), ...found.hide]);
  const rules = buildRules({
    read: [
      ...system,
      ...sockets,
      ...places.granted([
        ...own("read_paths"),
        ...(seesWorkspace ? [site.workspaceAsGiven, ...guards.git.read] : []),
        ...found.read,
        ...Object.values(pickVariables(site, CA_VARIABLES)).filter(
          (path) => path.startsWith("/") && !isInside(site.home, path),
        ),
        ...[process.execPath, ...inputs.programs].flatMap((program) => programRoots(program, site)),
        ...[site.dist, join(dirname(site.dist), "package.json"), toolbox.folder],
      ]),
      ...found.mounts.filter(({ access }) => access === "read"),
    ],
    write: [...write, ...found.mounts.filter(({ access }) => access === "write")],
    protect: [...protect, ...system.filter(({ path }) => write.some((place) => isInside(path, place.path)))],
    hide: [...hide, ...othersSockets],
    veil: places.guarded([
      ...(system.some(({ path }) => isInside(site.home, path)) ? [site.home] : []),
      ...rootOnlySecrets(),
      site.stateFolder,
      ...runtimeParents(site),
    ]),
    essential: essentialRules(inputs),
  });
  for (const path of [...found.sockets, ...found.othersSockets, ...found.hide]) watch.identity(path);
  const redacted = Object.entries(guardedLikeShell ? guards.git.redacted : {});
  return {
    rules,
    links: [...places.links.values()],
    sockets: sockets.map(({ path }) => path),
    replaced: Object.fromEntries(redacted.filter(([path]) => accessAt(rules, path) === "read" && peek(path)?.isFile())),
    warnings: [...places.warnings],
    guarded: [
      ...[...protect, ...hide, ...sockets, ...othersSockets].map(({ path }) => path),
      ...redacted.map(([path]) => path),
    ],
  };
}

function essentialRules({ toolbox, home, outputFolder }: Inputs): Rule[] {
  return [
    // The shell reads every toolbox's kept output, so that an agent can search it with ordinary commands.
    ...(toolbox.name === SHELL ? [{ path: dirname(outputFolder), access: "read", folder: true } as const] : []),
    { path: outputFolder, access: "write", folder: true },
    { path: home, access: "write", folder: true },
  ];
}
