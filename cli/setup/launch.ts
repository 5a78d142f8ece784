import { isAbsolute, join } from "node:path";
import type { Site } from "../../registry/site.ts";

export interface Launch {
  command: string;
  args: string[];
  env?: Record<string, string>;
}

/** Every path is absolute, because a client may start the server in any folder and with any PATH. */
export function launchOf(site: Site, { readOnly = false, lean = false }): Launch {
  // A client that dropped these would start a server that reads other grants than `toolcrib grant` writes.
  const folders = ["XDG_CONFIG_HOME", "XDG_STATE_HOME"].flatMap((name) => {
    const value = site.env[name];
    return value && isAbsolute(value) ? [[name, value]] : [];
  });
  return {
    command: process.execPath,
    args: [
      join(site.dist, "cli.cjs"),
      "serve",
      ...["--workspace", site.workspace],
      ...site.toolboxFolders.flatMap((folder) => ["--toolboxes", folder]),
      ...(readOnly ? ["--read-only"] : []),
      ...(lean ? ["--lean"] : []),
    ],
    ...(folders.length > 0 && { env: Object.fromEntries(folders) }),
  };
}
