import { type Grant, type ListKey, textOf } from "./grant.ts";

export const GRANT_FLAGS: { flag: string; value: string; key: ListKey; help: string }[] = [
  { flag: "--read", value: "path", key: "read_paths", help: "a path to read" },
  { flag: "--write", value: "path", key: "write_paths", help: "a path to read and write" },
  { flag: "--socket", value: "path", key: "unix_sockets", help: "a unix socket" },
  { flag: "--device", value: "path", key: "devices", help: "a device, or a folder of them in /dev" },
  { flag: "--binary", value: "name", key: "allow_binaries", help: "another owner's binary, unmasked for build tools" },
  { flag: "--env", value: "name", key: "env", help: "a variable to pass in" },
  { flag: "--publish-port", value: "port", key: "publish_ports", help: "a port inside, reachable on the machine" },
  { flag: "--host-port", value: "port", key: "host_ports", help: "a port of the machine, reachable inside" },
];

/** The arguments that `grant` and `revoke` take for it. Nothing for a key that only a manifest can set. */
export function argumentsOf({ key, value }: Omit<Grant, "toolbox">): string[] | undefined {
  const flag = GRANT_FLAGS.find((candidate) => candidate.key === key)?.flag;
  const [, group, name] = /^(limit|spec)s?\.(.*)/s.exec(key) ?? [];
  if (key === "profiles" || key === "allow_hosts") return [textOf(value)];
  if (key === "enabled") return ["--enable"];
  if (group) return [`--${group}`, `${name}${value === undefined ? "" : `=${textOf(value)}`}`];
  return flag ? [flag, textOf(value)] : undefined;
}

/** The words that `grant` takes for it, or else the manifest's own. */
export function wordsOf(grant: Omit<Grant, "toolbox">): string {
  return argumentsOf(grant)?.join(" ") ?? `${grant.key}: ${textOf(grant.value)}`;
}
