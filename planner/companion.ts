import { SHELL } from "../registry/registry.ts";
import type { Toolbox } from "../registry/toolbox.ts";
import { COMPANION_VARIABLE } from "../schemas/toolbox-config.ts";
import { isInside } from "../system/paths.ts";
import { commandOf, requirementsOf } from "./command.ts";
import { makePlan } from "./make-plan.ts";
import type { Plan } from "./plan.ts";
import type { Planning } from "./planning.ts";

// A companion runs a toolbox's program under the shell's policy: the shell's paths, guards, hosts, HOME and /tmp. It is
// the one way to do something with the shell's access. Its processes are apart from the shell's, so the keeper's
// binary stays masked there, and starting or stopping it ends no server.

const SUFFIX = `+${SHELL}`;

/** The name of a keeper's companion. No toolbox can have it. */
export function companionOf(keeper: string): string {
  return keeper + SUFFIX;
}

/** The toolboxes that a sandbox is made from: the one whose policy it has, and for a companion the one that it runs. */
export function partsOf(name: string): [policy: string, guest?: string] {
  return name.endsWith(SUFFIX) ? [SHELL, name.slice(0, -SUFFIX.length)] : [name];
}

export async function makeCompanionPlan(shell: Toolbox, guest: Toolbox, planning: Planning): Promise<Plan> {
  const requires = [
    ...(shell.manifest.requires ?? []),
    ...requirementsOf(guest, planning.site).map(({ name, path }) => path ?? name),
  ];
  const shape = planning.outsides.find(
    ({ companion }) => companion && guest.owns.includes(companion.binary),
  )?.companion;
  const mounts = shape?.mounts(planning.site) ?? [];
  const allow_binaries = [...shell.grants.allow_binaries, ...guest.owns];
  const plan = await makePlan(
    { ...shell, manifest: { ...shell.manifest, requires }, grants: { ...shell.grants, allow_binaries } },
    { ...planning, readOnly: planning.readOnly || shape?.readOnly },
  );
  const kept = plan.rules.filter((rule) => !mounts.some(({ path }) => isInside(rule.path, path)));
  // With mounts that the shell lacks, it must not run what the shell has installed in their HOME.
  const path = (plan.env.PATH ?? "").split(":").filter((folder) => !shape || !isInside(folder, plan.home));
  return {
    ...plan,
    rules: [...kept, ...mounts].sort((a, b) => a.path.length - b.path.length),
    toolbox: shell,
    guest,
    command: commandOf(guest, planning.site),
    publishPorts: [],
    env: { ...plan.env, PATH: path.join(":"), [COMPANION_VARIABLE]: "1" },
    config: { ...plan.config, name: guest.name, spec: guest.manifest.spec ?? {}, facts: { shell: plan.config.spec } },
    warnings: [],
  };
}
