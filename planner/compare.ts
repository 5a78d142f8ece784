import { dirname } from "node:path";
import { identityOf } from "../registry/watch.ts";
import { accessAt, allowsLess } from "../sandbox-profiles/policy.ts";
import type { Plan } from "./plan.ts";

/** `narrower`: the running sandbox can do something that the new plan forbids. */
export type Change = "same" | "different" | "narrower";

/** Compares what holds in a running sandbox with a new plan. Allowed hosts are left out: the proxy reads them live. */
export function comparePlans(running: Plan, wanted: Plan): Change {
  const [before, after] = [summarise(running), summarise(wanted)];
  const newLimits = [...after.limits].filter(([key]) => !before.limits.has(key));
  if (newLimits.length > 0 || [...before.allowed].some((key) => !after.allowed.has(key))) return "narrower";
  // A guard whose file is gone has already fallen away.
  const lifted = [...before.limits].some(([key, path]) => !after.limits.has(key) && identityOf(path) !== "");
  return lifted || after.allowed.size > before.allowed.size || before.settings !== after.settings
    ? "different"
    : "same";
}

function summarise(plan: Plan): { allowed: Set<string>; limits: Map<string, string>; settings: string } {
  const allowed = new Set([
    `workspace ${plan.identities.get(plan.config.workspace)}`,
    ...plan.hostPorts.map((port) => `host port ${port}`),
    ...plan.publishPorts.map((port) => `published port ${port}`),
    ...plan.sockets.map((path) => `socket ${path}`),
    ...plan.toolbox.grants.env.map((name) => `variable ${name}`),
    ...(plan.network === "deny" ? [] : ["loopback", plan.network]),
  ]);
  const limits = new Map<string, string>();
  for (const { path, access, pinned, device } of plan.rules) {
    if (pinned) continue;
    if (device) allowed.add(`device ${path}`);
    if (allowsLess(access, accessAt(plan.rules, dirname(path))))
      limits.set(`${access} ${path} ${plan.identities.get(path)}`, path);
    else if (access !== "none") allowed.add(`read ${path}`).add(`${access} ${path}`);
  }
  for (const path of Object.keys(plan.replaced)) limits.set(`replaced ${path} ${plan.identities.get(path)}`, path);
  return { allowed, limits, settings: settingsOf(plan) };
}

/** What takes a restart to apply, and neither allows nor forbids anything. */
function settingsOf(plan: Plan): string {
  const { command, masks, env, homeFiles, grantedInHome, config, inodes } = plan;
  const sockets = plan.sockets.map((path) => plan.identities.get(path));
  const { version } = plan.toolbox.manifest;
  const { limits } = plan.toolbox.grants;
  return JSON.stringify([command, masks, env, [homeFiles, grantedInHome], config, inodes, sockets, version, limits]);
}
