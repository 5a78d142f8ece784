import { isAbsolute, join } from "node:path";
import type { Site } from "../../registry/site.ts";
import type { Registration } from "./registrations.ts";

export interface Launch {
  command: string;
  args: string[];
  /** A variable without a value is taken out of the entry. */
  env: Record<string, string | undefined>;
}

export const PORTABLE_COMMAND = "toolcrib";
/** A client that dropped these would start a server that reads other grants than `toolcrib grant` writes. */
const FOLDER_VARIABLES = ["XDG_CONFIG_HOME", "XDG_STATE_HOME"];

export function launchesOf(site: Site, registration: Registration): Record<"launch" | "portable" | "anywhere", Launch> {
  const { client, workspace, toolboxes } = registration;
  const folders = FOLDER_VARIABLES.flatMap((name) => {
    const value = site.env[name];
    return value && isAbsolute(value) ? [[name, value]] : [];
  });
  // Absolute, because a client may start the server in any folder and with any PATH.
  const absolute = (...args: string[]): Launch => ({
    command: process.execPath,
    args: [join(site.dist, "cli.cjs"), "serve", ...args],
    env: Object.fromEntries(folders),
  });
  const modes = modeFlags(registration);
  return {
    launch: absolute("--workspace", workspace, ...toolboxes.flatMap((folder) => ["--toolboxes", folder]), ...modes),
    anywhere: absolute("--client", client),
    portable: {
      command: PORTABLE_COMMAND,
      args: ["serve", "--client", client, ...modes],
      env: Object.fromEntries(FOLDER_VARIABLES.map((name) => [name, undefined])),
    },
  };
}

export function modeFlags({ read_only, lean }: Registration): string[] {
  return [...(read_only ? ["--read-only"] : []), ...(lean ? ["--lean"] : [])];
}
