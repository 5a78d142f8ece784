import { dirname, isAbsolute, join, normalize } from "node:path";
import { parseHostPattern } from "../../sandbox-profiles/hosts.ts";
import { isInside } from "../../system/paths.ts";
import { followLinks, statsOf } from "../links.ts";
import { profilesFor } from "../profiles.ts";
import { userPath } from "../programs.ts";
import { findToolbox, type Registry } from "../registry.ts";
import type { Site } from "../site.ts";
import { expandVariables } from "../toolbox.ts";
import { type Grant, grantsIn } from "./grant.ts";

/** Below HOME. */
const CREDENTIALS: [what: string, ...paths: string[]][] = [
  ["your SSH keys", ".ssh"],
  ["your AWS credentials", ".aws"],
  ["your GnuPG keys", ".gnupg"],
  ["your cloud credentials", ".azure", ".config/gcloud", ".oci", ".terraform.d/credentials.tfrc.json"],
  ["your cluster credentials", ".kube"],
  ["your container registry credentials", ".docker", ".config/containers/auth.json"],
  ["your git hosts' credentials", ".git-credentials", ".config/git/credentials", ".config/gh", ".config/glab-cli"],
  [
    "your package registry credentials",
    ...[".npmrc", ".yarnrc.yml", ".pypirc", ".gem/credentials", ".m2/settings.xml", ".gradle/gradle.properties"],
    ...[".cargo/credentials", ".cargo/credentials.toml"],
  ],
  ["your stored passwords", ".netrc", ".pgpass", ".vault-token", ".password-store"],
  ["your keyring", ".local/share/keyrings", "Library/Keychains"],
];

/** Below HOME. Your own programs run what these say. */
const START_UP = [
  ".bashrc",
  ".bash_profile",
  ".profile",
  ".zshrc",
  ".zshenv",
  ".zprofile",
  ".config/fish",
  ".gitconfig",
];

/** Where daemons usually listen. A folder that holds one of these is as good as the socket. */
const SOCKETS = ["docker.sock", "podman/podman.sock", "containerd/containerd.sock", "dbus/system_bus_socket", "bus"];

const ENGINE_PORTS = ["2375", "2376"];

const SECRET_NAME = /token|secret|passw|credential|(api|access|private)_?key/i;

/** A sentence that says what the grant opens, if that is more than it may seem to. */
export function riskOf(site: Site, registry: Registry, grant: Grant): string | undefined {
  const { toolbox, key } = grant;
  const value = String(grant.value);
  if (key === "profiles") return profileRisks(site, registry, toolbox, value).join(" ") || undefined;
  if (key === "network" && value === "open")
    return `An open network lets ${toolbox} send what it can read to any host, and reach every server on this machine and its local network.`;
  if (key === "allow_hosts" && /^\*\.[^.]+$/.test(parseHostPattern(value)?.host ?? ""))
    return `${value} is close to an open network: anyone can register such a name, and ${toolbox} can send it what it can read.`;
  if (key === "host_ports" && ENGINE_PORTS.includes(value)) return `Port ${value} usually ${socketRisk(toolbox)}.`;
  if (key === "env" && SECRET_NAME.test(value))
    return `${value} looks like a credential: any program in ${toolbox} can read it, and the agent can print it.`;
  if (key !== "read_paths" && key !== "write_paths" && key !== "unix_sockets" && key !== "devices") return undefined;
  const expanded = expandVariables(value, site, findToolbox(registry, toolbox)?.folder ?? "");
  // A pattern opens at most the folder above its first wildcard.
  const path = real(normalize(expanded.replace(/\/[^/]*(\*|!\().*/s, "/.")));
  if (key !== "unix_sockets" && value.startsWith("${WORKSPACE}") && isInside(path, site.workspace)) return undefined;
  if (key === "devices")
    return statsOf(path)?.isBlockDevice()
      ? `${value} is a disk: ${toolbox} can read and change every file on it.`
      : undefined;
  const opened = key === "unix_sockets" ? socketRisk(toolbox) : pathRisks(site, toolbox, path, key === "write_paths");
  return opened.length > 0 ? `${value} ${opened.join(", and ")}.` : undefined;
}

function profileRisks(site: Site, registry: Registry, toolbox: string, profile: string): string[] {
  const owned = findToolbox(registry, toolbox)?.owns ?? [];
  return profilesFor([profile], [], registry.profiles).flatMap(({ name, for_owner_of, profiles: _, ...sandbox }) => [
    ...grantsIn({ name: toolbox, sandbox }).flatMap((grant) => riskOf(site, registry, grant) ?? []),
    ...(for_owner_of && !owned.includes(for_owner_of)
      ? [`${name} gives ${toolbox} the daemon or the files that only the owner of ${for_owner_of} is meant to reach.`]
      : []),
  ]);
}

function pathRisks(site: Site, toolbox: string, path: string, writes: boolean): string[] {
  const verb = writes ? "read and change" : "read";
  if (isInside(site.home, path))
    return [`opens your whole home folder: ${toolbox} can ${verb} every file in it, your keys and credentials too`];
  const holds = (place: string): boolean => isInside(real(place), path);
  const touches = (name: string): boolean => {
    const place = real(join(site.home, name));
    return isInside(path, place) || (holds(place) && statsOf(place) !== undefined);
  };
  const secrets = CREDENTIALS.flatMap(([what, ...names]) => (names.some(touches) ? what : []));
  const onPath = userPath(site).find((folder) => holds(folder) || dirname(path) === real(folder));
  const { SSH_AUTH_SOCK = "", DOCKER_HOST = "", XDG_RUNTIME_DIR = "/run" } = site.env;
  const sockets = [
    ...[path, SSH_AUTH_SOCK, DOCKER_HOST.replace("unix://", "")],
    ...["/run", XDG_RUNTIME_DIR].flatMap((folder) => SOCKETS.map((name) => join(folder, name))),
  ];
  const hasSocket =
    path.endsWith(".sock") ||
    sockets.some((socket) => isAbsolute(socket) && holds(socket) && statsOf(socket)?.isSocket());
  return [
    ...(secrets.length > 0
      ? [`lets any program in ${toolbox} ${verb} ${secrets.join(" and ")}, and so act as you`]
      : []),
    ...(writes && onPath
      ? [`lets ${toolbox} put programs in ${onPath}, which is on your PATH, so they would run outside the sandbox`]
      : []),
    ...(writes && START_UP.some(touches)
      ? [`lets ${toolbox} write commands that your own programs run outside the sandbox`]
      : []),
    ...(hasSocket ? socketRisk(toolbox) : []),
  ];
}

function socketRisk(toolbox: string): string[] {
  return [
    `opens a daemon's socket: ${toolbox} can have it do all that it does for you, outside the sandbox, which for a container engine is root on this machine`,
  ];
}

function real(path: string): string {
  return followLinks(path).real;
}
