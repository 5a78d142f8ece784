import type { Toolbox } from "../registry/toolbox.ts";
import type { Link, Network, Rule } from "../sandbox-profiles/policy.ts";
import type { ToolboxConfig } from "../schemas/toolbox-config.ts";
import type { Credential } from "./credentials/credential.ts";
import type { ShellGuards } from "./guards.ts";
import type { MaskedBinary } from "./masks.ts";
import type { PlanWatch } from "./plan-watch.ts";
import type { Quarantine } from "./quarantine.ts";

/** One toolbox's sandbox, resolved against this machine as it is now. Making a plan starts no toolbox. */
export interface Plan {
  toolbox: Toolbox;
  /** In a companion: the keeper whose program runs under `toolbox`'s policy. */
  guest?: Toolbox;
  /** Whether it owns a keeper's binary, and so holds itself to the shell's guards. */
  isKeeper: boolean;
  /** The names of the probes that its profiles bring. */
  probes: string[];
  command: [string, ...string[]];
  home: string;
  rules: Rule[];
  links: Link[];
  masks: MaskedBinary[];
  sockets: string[];
  /** Files that the sandbox sees with this text instead of their own. */
  replaced: Record<string, string>;
  network: Network;
  hosts: string[];
  credentials: Credential[];
  hostPorts: number[];
  publishPorts: number[];
  env: Record<string, string>;
  /** Written into the private HOME at each start. */
  homeFiles: Record<string, string>;
  /** The paths below the user's HOME that the manifest grants, as written. */
  grantedInHome: string[];
  config: Omit<ToolboxConfig, "mask_log" | "bin_folder">;
  guards: ShellGuards;
  quarantine: Quarantine;
  /** The identity of each guarded path. A mount falls away when its file is replaced from outside. */
  identities: ReadonlyMap<string, string>;
  /** Of the paths that the manifest grants. A mount goes on showing a file that was replaced from outside. */
  inodes: (number | undefined)[];
  warnings: string[];
  /** Changes when the plan may be out of date. */
  watch: PlanWatch;
}
