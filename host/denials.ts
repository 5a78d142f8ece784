import { dirname, resolve } from "node:path";
import type { Plan } from "../planner/plan.ts";
import { systemPaths } from "../planner/system.ts";
import { grantLine } from "../registry/grant-line.ts";
import { peek } from "../registry/links.ts";
import type { Registry } from "../registry/registry.ts";
import type { Site } from "../registry/site.ts";
import type { Toolbox } from "../registry/toolbox.ts";
import { accessAt, ruleAt } from "../sandbox-profiles/policy.ts";
import type { Remark } from "../supervisor/run.ts";
import { isInside } from "../system/paths.ts";
import { type Failure, linesWith, pathsIn } from "./explanations/failure.ts";
import { isPersonal, locate } from "./explanations/locate.ts";

interface Subject {
  site: Site;
  toolbox: Toolbox;
}

const MAX_PATHS = 3;

export function blockedHost(subject: Subject, target: string, reason: string, host: string): Remark {
  // A bare word would be read as a profile's name.
  const value = /[.:]/.test(host) ? host : target;
  const grant = grantLine(subject, value);
  const hasRegistries = subject.toolbox.profiles.some(({ name }) => name === "package-registries");
  const wider =
    subject.toolbox.grants.toolchains && !hasRegistries
      ? ` (for package installs: ${grantLine(subject, "package-registries")})`
      : "";
  return {
    kind: "host",
    target,
    grant,
    wants: { key: "allow_hosts", value },
    message: `${target} was blocked: ${reason}. To allow it, the operator runs: ${grant}${wider}`,
  };
}

export function maskedBinary(subject: Subject, binary: string, { owners, profiles }: Registry): Remark {
  const owner = owners[binary];
  const unmasking = [...profiles.values()].find(
    ({ file, allow_binaries }) => isInside(file, subject.site.dist) && allow_binaries?.includes(binary),
  );
  const grant = unmasking ? grantLine(subject, unmasking.name) : grantLine(subject, "--binary", binary);
  const message = `Something tried to run ${binary}, which is masked here. Use the ${owner}_* tools. If a build needs it, the operator runs: ${grant}`;
  return { kind: "binary", target: binary, grant, message };
}

/** Reads a command's output for writes that the sandbox refused. */
export function refusedPaths({ site, plan, output, cwd }: Failure, readOnly: boolean): Remark[] {
  const sign =
    site.platform === "darwin" ? /Operation not permitted|EPERM/i : /Read-only file system|EROFS|resource busy|EBUSY/i;
  const paths = linesWith(sign, output).flatMap((line) => {
    const found = pathsIn(line).map((path) => locate(site, plan, resolve(cwd, path)));
    return found.findLast((path) => accessAt(plan.rules, path) !== "write" && !/^\/(proc|dev)\//.test(path)) ?? [];
  });
  const remarks = paths.map((path) =>
    readOnly && isInside(path, site.workspace)
      ? readOnlyServer(path)
      : refusedPath({ site, toolbox: plan.toolbox }, plan, path),
  );
  return [...new Map(remarks.map((remark) => [remark.grant ?? remark.target, remark])).values()].slice(0, MAX_PATHS);
}

function readOnlyServer(path: string): Remark {
  const message = `${path} cannot be written, because this server is read-only. Write in /tmp, or ask the operator to restart it without --read-only.`;
  return { kind: "path", target: path, message };
}

function refusedPath(subject: Subject, plan: Plan, path: string): Remark {
  const { site } = subject;
  const rule = ruleAt(plan.rules, path);
  const guarded = rule && plan.rules.some((above) => above.access === "write" && isInside(rule.path, above.path));
  if (guarded || (rule && plan.guards.protect.includes(rule.path) && isInside(path, site.workspace))) {
    const keeper = plan.guards.keepers.find(({ entry }) => path.split("/").includes(entry));
    const advice = keeper ? `Use the ${keeper.binary}_* tools.` : "Ask the user to make this change.";
    return {
      kind: "path",
      target: path,
      message: `${path} is protected: it stays read-only here and no grant lifts that. ${advice}`,
    };
  }
  // A grant has to name something that exists. It should never be all of HOME, and does nothing on a system folder.
  let existing = path;
  while (!peek(existing)) existing = dirname(existing);
  const tooWide =
    isPersonal(site, plan, path) || isInside(site.home, existing) || systemPaths(site.platform).includes(existing);
  const value = tooWide ? path : existing;
  const grant = grantLine(subject, "--write", value);
  const message = `${path} is read-only here. Write in the workspace, /tmp or $HOME. To allow it, the operator ${tooWide ? "creates it if need be and " : ""}runs: ${grant}`;
  return { kind: "path", target: path, grant, wants: { key: "write_paths", value }, message };
}
