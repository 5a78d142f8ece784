import { type ChildProcess, spawn } from "node:child_process";
import { rmSync } from "node:fs";
import type { Writable } from "node:stream";
import { ToolcribError } from "../protocol/errors.ts";
import { peek, readSmallFile } from "../registry/links.ts";
import { findProgram } from "../registry/programs.ts";
import type { Site } from "../registry/site.ts";
import { bwrapArguments, tmpEntries } from "../sandbox-profiles/bwrap.ts";
import type { Policy } from "../sandbox-profiles/policy.ts";
import { seatbeltArguments } from "../sandbox-profiles/seatbelt.ts";
import { seccompFilter } from "../sandbox-profiles/seccomp.ts";
import { entranceOptions, openEntrance } from "./guarding/entrance.ts";
import { type Ceilings, LIMIT_VARIABLES, underCeilings, underTaskCeiling } from "./limits/ceilings.ts";

export interface SandboxedCommand {
  policy: Policy;
  command: string[];
  cwd: string;
  env: Record<string, string>;
  ceilings?: Ceilings;
}

const INSTALL_BWRAP = "Install bubblewrap: apt-get install bubblewrap, dnf install bubblewrap or pacman -S bubblewrap.";

/** The program that makes sandboxes here. Without one, nothing runs. */
export function findBackend(site: Site): string {
  const name = { linux: "bwrap", darwin: "/usr/bin/sandbox-exec" }[site.platform as string];
  if (!name)
    throw noSandbox(`toolcrib has no sandbox for ${site.platform}`, "Run it on Linux (WSL 2 counts) or macOS.");
  const program = findProgram(site, name);
  if (!program)
    throw noSandbox(
      `${name} was not found`,
      name === "bwrap" ? INSTALL_BWRAP : "It is part of macOS: repair the system.",
    );
  return program;
}

export function spawnSandboxed(site: Site, { policy, command, cwd, env, ceilings }: SandboxedCommand): ChildProcess {
  const backend = findBackend(site);
  if (site.platform === "darwin") {
    return spawn(backend, [...seatbeltArguments(policy), "--", ...command], { cwd, env, detached: true });
  }
  clearMountPoints(policy);
  const variables = Object.entries({ ...(ceilings && LIMIT_VARIABLES), ...env }).flatMap(([name, value]) => [
    "--setenv",
    name,
    value,
  ]);
  const filter = seccompFilter(process.arch, policy);
  const entrance = filter ? 5 : 4;
  const options = [
    ...bwrapArguments(policy),
    ...entranceOptions(entrance),
    ...(filter ? ["--seccomp", "4"] : []),
    "--chdir",
    cwd,
    ...variables,
  ];
  const inputs = [`${options.join("\0")}\0`, ...(filter ? [filter] : [])];
  // bwrap stays on as process 1, where its own environment and arguments can be read. So it gets neither.
  const bwrap: [string, ...string[]] = [backend, "--args", "3", "--"];
  const start = ceilings
    ? underCeilings(ceilings, [...bwrap, ...underTaskCeiling(ceilings, command)])
    : { words: [...bwrap, ...command] as const, env: {} };
  const child = spawn(start.words[0], start.words.slice(1), {
    cwd: "/",
    env: start.env,
    stdio: ["pipe", "pipe", "pipe", ...inputs.map(() => "pipe" as const), "pipe", "pipe"],
    detached: true,
  });
  for (const [index, input] of inputs.entries())
    (child.stdio[3 + index] as Writable | undefined)?.on("error", () => {}).end(input);
  openEntrance(child, entrance);
  return child;
}

/** The fix for a sandbox that failed to start, when its output says why. */
export function explainBackendFailure(
  stderr: string,
  appArmorRestricts: boolean = readAppArmorSetting(),
): ToolcribError | undefined {
  const line = /^(bwrap|sandbox-exec): .*/m.exec(stderr)?.[0];
  if (!line || line.includes("execvp")) return undefined;
  if (/mount proc/i.test(line)) {
    return noSandbox(
      `the container does not allow a new /proc (${line})`,
      "Start it with --security-opt systempaths=unconfined, or on Kubernetes with procMount: Unmasked.",
    );
  }
  if (/uid map|RTM_NEWADDR/.test(line) || (appArmorRestricts && /namespace/.test(line))) {
    return noSandbox(
      `AppArmor restricts user namespaces, as on Ubuntu 24.04 and later (${line})`,
      "Allow bwrap alone: put `profile bwrap /usr/bin/bwrap flags=(unconfined) { userns, }` after `abi <abi/4.0>,` in " +
        "/etc/apparmor.d/bwrap and run `sudo systemctl reload apparmor`. Or lift it for all: " +
        "sudo sysctl kernel.apparmor_restrict_unprivileged_userns=0",
    );
  }
  if (/namespace|make \/ slave|pivot_root/.test(line)) {
    return noSandbox(
      `user namespaces are not allowed here (${line})`,
      "In a container, add --security-opt seccomp=unconfined --security-opt apparmor=unconfined. On a machine, " +
        "raise the sysctl user.max_user_namespaces, and on older Debian set kernel.unprivileged_userns_clone=1.",
    );
  }
  if (/SECCOMP/.test(line)) {
    return noSandbox(
      `the kernel took no seccomp filter (${line})`,
      "Use a kernel built with CONFIG_SECCOMP_FILTER, and a Node built for this processor rather than an emulated one.",
    );
  }
  if (/Unknown option/.test(line))
    return noSandbox(`this bwrap is too old (${line})`, "Install bubblewrap 0.5 or later.");
  return noSandbox(
    line,
    "Check the path that it names with: toolcrib check. Sandboxes do not nest, so run toolcrib outside any other.",
  );
}

function noSandbox(cause: string, fix: string): ToolcribError {
  return new ToolcribError("UNAVAILABLE", `There is no working sandbox, so nothing ran: ${cause}. ${fix}`, {
    noSandbox: { cause, fix },
  });
}

function readAppArmorSetting(): boolean {
  return readSmallFile("/proc/sys/kernel/apparmor_restrict_unprivileged_userns")?.trim() === "1";
}

/** The private /tmp outlasts a restart. Where bwrap makes a mount point, it would follow a symlink and fail on a file. */
function clearMountPoints(policy: Policy): void {
  for (const { path: entry, outside: path } of tmpEntries(policy)) {
    const stats = peek(path);
    const isLink = policy.links.some((link) => link.path === entry);
    const isFolder = policy.rules.find((rule) => rule.path === entry)?.folder ?? true;
    const fits = !isLink && (isFolder ? stats?.isDirectory() : stats?.isFile());
    if (stats && !fits) rmSync(path, { recursive: true, force: true });
  }
}
