import { dirname } from "node:path";
import type { Policy, Rule } from "./policy.ts";
import { SEATBELT_BASE, SEATBELT_NETWORK_SERVICES } from "./seatbelt-base.ts";

export interface SeatbeltProfile {
  profile: string;
  /** Paths never enter the profile's text, where a quote could end the string. */
  parameters: Record<string, string>;
}

/** A deny-by-default profile for sandbox-exec. Of the rules that match an operation, the last one decides. */
export function seatbeltProfile(policy: Policy): SeatbeltProfile {
  const names = new Map<string, string>();
  const param = (path: string): string => {
    if (!names.has(path)) names.set(path, `P${names.size}`);
    return `(param "${names.get(path)}")`;
  };
  const rules: Rule[] = [...policy.rules, { path: policy.tmp, access: "write", folder: true }];
  const reachable = [...rules.filter(({ access }) => access !== "none"), ...policy.links].map(({ path }) => path);
  const lines = [
    SEATBELT_BASE,
    ...rules.flatMap((rule) => fileRules(rule, param(rule.path))),
    // Resolving a path, and getcwd, look at each folder and link on the way.
    ...withParents(reachable).map((path) => `(allow file-read-metadata (literal ${param(path)}))`),
    ...policy.masks.map(({ path }) => `(deny process-exec file-read-data (literal ${param(path)}))`),
    ...networkRules(policy),
    // Seatbelt treats connecting to a unix socket as networking, not as file access.
    ...policy.sockets.map((path) => `(allow network-outbound (remote unix-socket (literal ${param(path)})))`),
    ...[...policy.socketFolders, policy.tmp].flatMap((path) => [
      `(allow network-bind network-inbound (local unix-socket (subpath ${param(path)})))`,
      `(allow network-outbound (remote unix-socket (subpath ${param(path)})))`,
    ]),
  ];
  return { profile: lines.join("\n"), parameters: Object.fromEntries([...names].map(([path, name]) => [name, path])) };
}

export function seatbeltArguments(policy: Policy): string[] {
  const { profile, parameters } = seatbeltProfile(policy);
  return ["-p", profile, ...Object.entries(parameters).flatMap(([name, path]) => ["-D", `${name}=${path}`])];
}

const READ = "file-read* file-map-executable process-exec";

function fileRules({ access, pinned }: Rule, path: string): string[] {
  if (pinned) return [`(deny file-write-unlink (literal ${path}))`];
  return [
    `(${access === "none" ? "deny" : "allow"} ${READ} (subpath ${path}))`,
    `(${access === "write" ? "allow" : "deny"} file-write* file-link (subpath ${path}))`,
  ];
}

function networkRules({ network, connectPorts, listenPorts }: Policy): string[] {
  if (network === "open") {
    return [
      '(allow network-outbound (remote ip "*:*"))',
      '(allow network-bind network-inbound (local ip "*:*"))',
      SEATBELT_NETWORK_SERVICES,
    ];
  }
  const any = network === "loopback" ? ["*"] : undefined;
  return [
    ...(any ?? connectPorts).map((port) => `(allow network-outbound (remote ip "localhost:${port}"))`),
    ...(any ?? listenPorts).map((port) => `(allow network-bind network-inbound (local ip "localhost:${port}"))`),
  ];
}

function withParents(paths: string[]): string[] {
  const all = new Set<string>();
  for (let path of paths) {
    for (; !all.has(path); path = dirname(path)) all.add(path);
  }
  return [...all];
}
