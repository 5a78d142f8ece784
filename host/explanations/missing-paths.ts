import { join, relative, resolve } from "node:path";
import { runtimeParents } from "../../planner/runtime-parent.ts";
import { grantLine } from "../../registry/grant-line.ts";
import { peek } from "../../registry/links.ts";
import { accessAt } from "../../sandbox-profiles/policy.ts";
import type { Remark } from "../../supervisor/run.ts";
import { isInside } from "../../system/paths.ts";
import { type Failure, linesWith, pathsIn } from "./failure.ts";
import { isPersonal, locate } from "./locate.ts";

const SIGN =
  /No such file|ENOENT|NoSuchFile|(does not|doesn't) exist|(cannot|can't|could not) (find|open)|: not found/i;
/** Seatbelt refuses a path where bwrap leaves it out. */
const MACOS_SIGN = new RegExp(`${SIGN.source}|Operation not permitted|EPERM`, "i");
const REFUSED = /Permission denied|EACCES|AccessDenied|Operation not permitted|EPERM/i;
const MAX_PATHS = 3;

/** Paths that a command missed because they are not granted, or are hidden. */
export function missingPaths(failure: Failure): Remark[] {
  const { site, plan, output, cwd } = failure;
  const named = linesWith(site.platform === "darwin" ? MACOS_SIGN : SIGN, output).flatMap(pathsIn);
  const paths = new Set([...new Set(named)].map((path) => locate(site, plan, resolve(cwd, path))));
  const remarks = [...hiddenPaths(failure), ...[...paths].flatMap((path) => explain(failure, path) ?? [])];
  const denials = remarks.filter(({ kind }) => kind !== "notice");
  return [...denials.slice(0, MAX_PATHS), ...remarks.filter(({ kind }) => kind === "notice").slice(0, 1)];
}

/** Without this, a hidden file looks like one with the wrong mode. */
function hiddenPaths({ site, plan, output, cwd }: Failure): Remark[] {
  return linesWith(REFUSED, output)
    .flatMap(pathsIn)
    .map((path) => resolve(cwd, path))
    .filter((path) => isInside(path, site.workspace) && plan.guards.hide.some((hidden) => isInside(path, hidden)))
    .map((path) => ({
      kind: "notice",
      message: `${path} is hidden here on purpose, by hide_paths or a profile such as hide-dotenv. Go on without it, or ask the user, who sees which with: toolcrib check`,
    }));
}

function explain(failure: Failure, path: string): Remark | undefined {
  const { site, plan } = failure;
  if (isInside(path, plan.home)) return inHome(failure, join(site.home, relative(plan.home, path)));
  const closed = ["/proc", site.stateFolder, ...runtimeParents(site)];
  if (accessAt(plan.rules, path) !== "none" || closed.some((folder) => isInside(path, folder))) return undefined;
  if (isPersonal(site, plan, path)) return inHome(failure, path);
  if (isInside(site.home, path) || plan.guards.hide.some((hidden) => isInside(path, hidden))) return undefined;
  const stats = peek(path);
  const isDevice = stats?.isCharacterDevice() || (stats?.isDirectory() && isInside(path, "/dev"));
  // A socket or a disk opens far more than a path, so neither is ever proposed.
  if (!(isDevice || stats?.isFile() || stats?.isDirectory())) return undefined;
  const grant = grantLine(failure, isDevice ? "--device" : "--read", path);
  const message = `${path} exists on the machine, but is not granted here. To allow it, the operator runs: ${grant}`;
  return {
    kind: "path",
    target: path,
    grant,
    wants: { key: isDevice ? "devices" : "read_paths", value: path },
    message,
  };
}

/** The same words whether or not the path exists. */
function inHome(failure: Failure, path: string): Remark | undefined {
  if (isInside(failure.site.home, path)) return undefined;
  const grant = grantLine(failure, "--read", path);
  const message = `HOME is private here, and the user's own files are out of sight. If the user has ${path} and you need it, the operator runs: ${grant}`;
  return { kind: "notice", message };
}
