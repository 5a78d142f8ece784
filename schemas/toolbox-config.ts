import type { Fields } from "../protocol/wire.ts";
import type { DeclaredTool } from "./declared/tool.ts";

/** Names the folder of the commands, for a script that has set its own PATH. */
export const BIN_VARIABLE = "TOOLCRIB_BIN";

/** Tells the host which call's script a command comes from. */
export const SCRIPT_VARIABLE = "TOOLCRIB_SCRIPT";
/** Beside `bin_folder`. It holds each mask in a folder of its own. */
export const MASKS_FOLDER = "masks";

/** The part of a manifest that a generic toolbox program serves. Its commands have their variables filled in. */
export interface Definition {
  version: string;
  description?: string;
  canonical_for: string[];
  tools?: DeclaredTool[];
  mcp?: { command: string[]; timeout_ms?: number };
}

/** Set when a keeper's program runs as its own companion, under the shell's policy. */
export const COMPANION_VARIABLE = "TOOLCRIB_COMPANION";

/** The JSON file that `TOOLCRIB_CONFIG` names inside a sandbox. */
export interface ToolboxConfig {
  name: string;
  workspace: string;
  spec: Fields;
  /** The owning toolbox of each binary. */
  owners: Record<string, string>;
  /** The names of the variables that the toolbox was granted. Their values may be secrets. */
  granted_env?: string[];
  /** What the host found out about the machine, by probe name. */
  facts: Record<string, unknown>;
  /** A folder for output past the cap, which the shell can read. */
  output_folder: string;
  /** Each mask appends its binary's name to this file when it is run. */
  mask_log: string;
  /** The first entry of PATH. It holds the tools' commands, and the masks that no mount can stand for. */
  bin_folder: string;
  /** Only for a manifest with `tools` or `mcp`. */
  definition?: Definition;
}
