import { join } from "node:path";
import { requirementsOf } from "../planner/command.ts";
import type { Plan } from "../planner/plan.ts";
import type { Shell } from "../planner/shell.ts";
import { peek } from "../registry/links.ts";
import { SHELL } from "../registry/registry.ts";
import type { Site } from "../registry/site.ts";
import { accessAt } from "../sandbox-profiles/policy.ts";
import type { Supervisor } from "../supervisor/supervisor.ts";
import { isInside } from "../system/paths.ts";
import type { RunningScripts } from "./commands/running-scripts.ts";

interface Idle {
  site: Site;
  supervisor: Supervisor;
  scripts: RunningScripts;
  shell?: Shell;
}

/** Gets the shell ready while the model thinks. Whatever fails here fails again in the first call, which says why. */
export async function warmUpShell({ site, supervisor, scripts, shell }: Idle): Promise<void> {
  try {
    const [instance] = await Promise.all([supervisor.slot(SHELL).startAhead(), scripts.offer("")]);
    if (!instance || !shell || !runsOnlyOwnCode(instance.plan, site)) return;
    const refuse = (): Promise<never> => Promise.reject(new Error("A rehearsal asks nothing."));
    const call = { tool: `${SHELL}.run`, arguments: shell.withScript({ environment: "none" }, "echo") };
    await instance.connection.send({ ...call, signal: new AbortController().signal, answer: refuse });
  } catch {}
}

/** A rehearsal is no call, and so has no audit line and no checkpoint. It must start nothing that a script could have left. */
function runsOnlyOwnCode({ toolbox, env, rules }: Plan, site: Site): boolean {
  const writable = (env.PATH ?? "").split(":").filter((folder) => accessAt(rules, folder) === "write");
  const isShadowed = requirementsOf(toolbox, site).some(({ name }) => writable.some((bin) => peek(join(bin, name))));
  return isInside(toolbox.folder, site.dist) && toolbox.grants.env.length === 0 && !isShadowed;
}
