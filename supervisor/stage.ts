import { randomBytes } from "node:crypto";
import { mkdirSync, symlinkSync, writeFileSync } from "node:fs";
import { dirname, join } from "node:path";
import { type MaskedBinary, maskRefusal } from "../planner/masks.ts";
import type { Plan } from "../planner/plan.ts";
import { homeLinks } from "../planner/private-home.ts";
import { followLinks, peek } from "../registry/links.ts";
import { findProgram } from "../registry/programs.ts";
import type { Site } from "../registry/site.ts";
import { accessAt, type Mask, type Policy, type Rule } from "../sandbox-profiles/policy.ts";
import { MASKS_FOLDER, type ToolboxConfig } from "../schemas/toolbox-config.ts";
import { shellWord } from "../text/shell-word.ts";
import { accountFiles } from "./account.ts";
import type { SandboxedCommand } from "./backend.ts";
import { type Doorway, maskStub } from "./command-stub.ts";
import type { Folders } from "./folders.ts";
import { BRIDGE_VARIABLE, type BridgeSettings, LOOPBACK_SOCKET } from "./inside/settings.ts";
import { jvmFiles, jvmVariables } from "./jvm.ts";
import { withMountPoints } from "./mount-points.ts";
import type { Trust } from "./network/credentials/trust.ts";
import type { SandboxNetwork } from "./network/sandbox-network.ts";

export interface Staged extends SandboxedCommand {
  socket: string;
  token: string;
}

/** Writes the files that a plan needs, and returns what to start. */
export function stage(plan: Plan, folders: Folders, network: SandboxNetwork, site: Site, door?: Doorway): Staged {
  const { shared, setup, tmp, varTmp } = folders;
  const write = (name: string, text: string | Buffer, mode = 0o400): string => {
    writeFileSync(join(setup, name), text, { mode });
    return join(setup, name);
  };
  const config: ToolboxConfig = { ...plan.config, mask_log: join(shared, "masked"), bin_folder: join(setup, "bin") };
  const masks = plan.masks.flatMap((mask) => stageMask(mask, setup, config.mask_log, door));
  const proxy = plan.network === "open" ? undefined : new URL(network.env.HTTP_PROXY ?? "");
  const ssh = proxy && !plan.masks.some(({ binary }) => binary === "ssh") ? sshWrapper(site) : undefined;
  if (ssh) write("bin/ssh", ssh, 0o500);
  const trust = network.interceptor?.stageTrust(setup);
  const replacements = Object.entries({ ...machineFiles(plan, site, proxy, trust), ...plan.replaced }).map(
    ([path, text], index): Rule =>
      site.platform === "linux"
        ? { path, access: "read", folder: false, source: write(`replaced-${index}`, text) }
        : { path, access: "none", folder: false },
  );

  const bridge = join(site.dist, "inside/bridge.cjs");
  const [program, ...args] = plan.command;
  const preloaded = program === process.execPath;
  const settings: BridgeSettings = {
    ...network.bridge,
    loopback: door && join(shared, LOOPBACK_SOCKET),
    title: `toolcrib-${plan.toolbox.name.replace(/bash|node/g, "shell")}`,
    homeFiles: plan.homeFiles,
    homeLinks: homeLinks(site, plan),
    command: preloaded ? undefined : plan.command,
  };
  const socket = join(shared, "rpc");
  const token = randomBytes(24).toString("hex");
  const rules: Rule[] = [
    ...plan.rules,
    ...replacements,
    { path: shared, access: "write", folder: true },
    { path: setup, access: "read", folder: true },
  ];
  const policy: Policy = {
    rules: rules.sort((a, b) => a.path.length - b.path.length),
    links: plan.links,
    masks,
    sockets: plan.sockets,
    socketFolders: [shared, plan.home],
    network: plan.network,
    connectPorts: network.connectPorts,
    listenPorts: plan.publishPorts,
    mayNest: !plan.isKeeper && plan.toolbox.grants.write_paths.length === 0,
    tmp,
    varTmp,
  };
  return {
    socket,
    token,
    policy: site.platform === "linux" ? withMountPoints(policy, join(folders.root, "frames")) : policy,
    command: preloaded ? [program, "--require", bridge, ...args] : [process.execPath, bridge],
    cwd: accessAt(plan.rules, site.workspace) === "none" ? plan.home : site.workspace,
    env: {
      ...network.env,
      // From version 2 on, yarn reads only its own variable.
      ...(proxy && plan.toolbox.grants.toolchains && { YARN_HTTPS_PROXY: proxy.href }),
      ...plan.env,
      ...trust?.env,
      ...jvmVariables(site, plan, proxy, trust?.javaStore),
      PATH: `${config.bin_folder}:${plan.env.PATH}`,
      TMPDIR: site.platform === "linux" ? "/tmp" : tmp,
      TOOLCRIB_CONFIG: write("config.json", JSON.stringify(config)),
      [BRIDGE_VARIABLE]: write("bridge.json", JSON.stringify(settings)),
      CODEFLY_AGENT_UDS_PATH: socket,
      CODEFLY_AGENT_TOKEN: token,
    },
  };
}

/** The machine's own files that describe the sandbox instead, by real path. */
function machineFiles(plan: Plan, site: Site, proxy: URL | undefined, trust?: Trust): Trust["files"] {
  if (site.platform !== "linux") return {};
  const files = Object.entries({
    ...accountFiles(site, plan.home),
    ...jvmFiles(site, plan, proxy),
    ...trust?.files,
    ...pyenvFiles(plan),
  });
  const resolved = files.map(([path, text]) => [followLinks(path).real, text] as const);
  return Object.fromEntries(resolved.filter(([path]) => accessAt(plan.rules, path) === "read"));
}

/** This hook renews pyenv's shims, which are read-only, and so fails every `pip install` after its work is done. */
function pyenvFiles({ env }: Plan): Record<string, string> {
  const hook = env.PYENV_ROOT && join(env.PYENV_ROOT, "pyenv.d/exec/pip-rehash.bash");
  return hook && peek(hook) ? { [hook]: "" } : {};
}

/** A mask goes first on PATH only where no mount stands for it, since build tools remember the path that they find. */
function stageMask(mask: MaskedBinary, setup: string, log: string, door?: Doorway): Mask[] {
  const { binary, copies, mounted } = mask;
  const standIn = door?.standIns.find((candidate) => candidate.binary === binary);
  const refusal = maskRefusal(mask, log);
  const script = join(setup, MASKS_FOLDER, binary, binary);
  mkdirSync(dirname(script), { recursive: true });
  writeFileSync(script, door && standIn ? maskStub(door, standIn, refusal) : `#!/bin/sh\n${refusal}`, { mode: 0o500 });
  if (!mounted) symlinkSync(script, join(setup, "bin", binary));
  return copies.map((path) => ({ path, script }));
}

/** ssh knows no proxy variables, and looks for its files in the account's home rather than in HOME. */
function sshWrapper(site: Site): string | undefined {
  const ssh = findProgram(site, "ssh");
  const connect = [process.execPath, join(site.dist, "inside/connect.cjs")]
    .map(shellWord)
    .join(" ")
    .replaceAll("%", "%%");
  return (
    ssh &&
    `#!/bin/sh
config=$HOME/.ssh/config; [ -f "$config" ] || config=/dev/null
exec ${shellWord(ssh)} -F "$config" -o ${shellWord(`ProxyCommand=${connect} %h %p`)} "$@"\n`
  );
}
