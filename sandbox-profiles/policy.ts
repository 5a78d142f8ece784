import { isInside } from "../system/paths.ts";

export type Access = "none" | "read" | "write";
export type Network = "deny" | "loopback" | "open";

/** Access to a path and all below it. The deepest rule that covers a path decides. */
export interface Rule {
  /** Absolute, with no symlink in it. */
  path: string;
  access: Access;
  folder: boolean;
  /** Linux only: the path outside that appears at `path`. */
  source?: string;
  /** Only there so that this folder cannot be renamed, which would move a guarded path out of its guard. */
  pinned?: boolean;
  /** The devices at or below the path can be used. */
  device?: boolean;
}

export interface Link {
  path: string;
  target: string;
}

export interface Mask {
  path: string;
  /** The script that runs in its place. */
  script: string;
}

/** All that one sandbox may do, for either back end. */
export interface Policy {
  /** Shallowest first. */
  rules: Rule[];
  /** Symlinks on the way to granted paths. */
  links: Link[];
  masks: Mask[];
  /** Unix sockets that it may connect to. */
  sockets: string[];
  /** Private folders, where it may both create and use unix sockets. */
  socketFolders: string[];
  network: Network;
  /** Ports on the machine's loopback that it may connect to, whatever `network` says. */
  connectPorts: number[];
  /** Ports where it may listen for the machine, whatever `network` says. */
  listenPorts: number[];
  /** It may start a sandbox of its own, which is safe only where it writes no folder that holds a guard. */
  mayNest?: boolean;
  /** The private temporary folder. On Linux it is /tmp inside. */
  tmp: string;
  /** Linux only: the private folder that is /var/tmp inside. */
  varTmp?: string;
}

const RANK: Record<Access, number> = { none: 0, read: 1, write: 2 };

export function allowsLess(access: Access, than: Access): boolean {
  return RANK[access] < RANK[than];
}

export function ruleAt(rules: readonly Rule[], path: string): Rule | undefined {
  return rules.findLast((rule) => isInside(path, rule.path));
}

export function accessAt(rules: readonly Rule[], path: string): Access {
  return ruleAt(rules, path)?.access ?? "none";
}
