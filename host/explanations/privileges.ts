import { resolve } from "node:path";
import { peek } from "../../registry/links.ts";
import type { Remark } from "../../supervisor/run.ts";
import { isInside, upFrom } from "../../system/paths.ts";
import { foreignOwner } from "../foreign-owner.ts";
import { type Failure, linesWith, pathsIn } from "./failure.ts";
import { locate } from "./locate.ts";

const AS_ROOT = /^(\[stderr\] )?(sudo|doas|su|pkexec): |\b(sudo|doas|pkexec): (command )?not found/m;
const MANAGERS = "apt|apt-get|aptitude|dpkg|dnf|microdnf|yum|rpm|zypper|apk|pacman|snap|brew|port";
const INSTALLS = new RegExp(
  String.raw`(?<![\w.-])(${MANAGERS})\s+(-\S+\s+){0,8}?(install|reinstall|add|update|upgrade|remove|build-dep|in|-[iSU]\w*)\b`,
);
const REFUSED = new RegExp(
  String.raw`\b(${MANAGERS}): (command )?not found|^E: |^(error|root privileges).*(Read-only|Permission denied|not writable|root|superuser|required)`,
  "im",
);
/** These need no help from the script, which may only have started an installer. */
const MANAGER_FAILED =
  /^[EW]: .*\/var\/(lib|cache)\/(apt|dpkg)|^dpkg: error: .*(superuser|database)|Unable to lock database|cannot perform this operation unless you are root|has to be run with superuser/m;
const OWNERS =
  /(change|changing|preserve) (the )?(ownership|group).*Invalid argument|\b[lf]?chown\b.*Invalid argument|EINVAL.*\b[lf]?chown\b/i;

/** An attempt to change the system, which no grant of a path would let through. */
export function systemChange({ output, script }: Failure): Remark[] {
  const installs = MANAGER_FAILED.test(output) || (INSTALLS.test(script) && REFUSED.test(output));
  if (!installs && !AS_ROOT.test(output)) return [];
  const message =
    "sudo and system package managers cannot work here: the sandbox has no privileges, its system folders are " +
    "read-only, and no grant changes that. Run the command without sudo, install into HOME (npm i -g, pip install " +
    "--user, cargo install, go install), name the package in the call's packages, or ask the user to install it " +
    "outside, which shows here at once.";
  return [{ kind: "notice", message }];
}

/** Root is an ordinary user in a sandbox, and the only one. */
export function ownership({ site, plan, output, cwd }: Failure): Remark[] {
  if (site.platform !== "linux" || process.getuid?.() !== 0) return [];
  const refused = linesWith(/Permission denied|EACCES/i, output)
    .flatMap(pathsIn)
    .map((path) => locate(site, plan, resolve(cwd, path)))
    .filter((path) => isInside(path, site.workspace));
  const foreign = foreignOwner(refused.flatMap((path) => upFrom(path).find(peek) ?? []));
  const others =
    "Files cannot be given to another user here, not even by root. Leave owners out: cp -r or " +
    "--no-preserve=ownership, rsync --no-owner --no-group, tar --no-same-owner.";
  return [
    ...(foreign ? [`${foreign.cause}. For the operator: ${foreign.fix}`] : []),
    ...(linesWith(OWNERS, output).length > 0 ? [others] : []),
  ].map((message) => ({ kind: "notice", message }));
}
