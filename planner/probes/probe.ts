import type { Site } from "../../registry/site.ts";
import type { Toolbox } from "../../registry/toolbox.ts";
import type { Watch } from "../../registry/watch.ts";
import type { Rule } from "../../sandbox-profiles/policy.ts";
import type { Container } from "../container.ts";
import type { Credential } from "../credentials/credential.ts";
import type { Keeper } from "../keeper.ts";

/** Grants that depend on the machine. Paths are literal, and ones that do not exist are dropped. */
export interface Found {
  read: string[];
  write: string[];
  hide: string[];
  sockets: string[];
  /** Sockets of other toolboxes, hidden here wherever they lie. */
  othersSockets: string[];
  /** Linux only: folders that appear under another path. */
  mounts: Rule[];
  /** Mounts of private folders that give way where the operator has granted the real one. */
  standIns: Rule[];
  hosts: string[];
  credentials: Credential[];
  env: Record<string, string>;
  homeFiles: Record<string, string>;
  /** Added to a file of `homeFiles`, whichever probe wrote that. */
  homeLines: [file: string, line: string][];
  /** For the toolbox, by probe name. */
  facts: Record<string, unknown>;
  warnings: string[];
}

export interface ProbeInput {
  site: Site;
  /** The toolbox that has the profile. */
  toolbox: Toolbox;
  keepers: Keeper[];
  /** Gets each file that the answer depends on. */
  watch: Watch;
}

/**
 * A probe runs in the host, outside every sandbox. So it starts only programs from outside the workspace, in a folder
 * outside the workspace, and never lets something that the shell can write decide what it grants.
 */
export interface Probe {
  /** The containers that a toolbox with these facts has given the workspace. Their guards can lapse like its own. */
  containers?(facts: Record<string, unknown>, site: Site): Promise<Container[]>;
  discover(input: ProbeInput): Partial<Found> | Promise<Partial<Found>>;
  /** What every other toolbox gets because this one has the profile. It must be quick: it starts no program. */
  forOthers?(input: ProbeInput, other: Toolbox): Partial<Found>;
  /** The operator has just granted its profile, from within this workspace. */
  granted?(site: Site): void;
}

export function combine(parts: Partial<Found>[]): Found {
  const list = <Key extends keyof Found>(key: Key): Found[Key] =>
    parts.flatMap((part): unknown => part[key] ?? []) as Found[Key];
  const map = <Key extends keyof Found>(key: Key): Found[Key] => Object.assign({}, ...parts.map((part) => part[key]));
  return {
    read: list("read"),
    write: list("write"),
    hide: list("hide"),
    sockets: list("sockets"),
    othersSockets: list("othersSockets"),
    mounts: list("mounts"),
    standIns: list("standIns"),
    hosts: list("hosts"),
    credentials: list("credentials"),
    warnings: list("warnings"),
    env: map("env"),
    homeFiles: map("homeFiles"),
    homeLines: list("homeLines"),
    facts: map("facts"),
  };
}
