import { isAbsolute, join } from "node:path";

const DEFAULTS = { XDG_CONFIG_HOME: ".config", XDG_STATE_HOME: ".local/state" };

/** toolcrib's own folder of this kind. */
export function xdgFolder(env: NodeJS.ProcessEnv, name: keyof typeof DEFAULTS, home: string): string {
  const base = env[name];
  return join(base && isAbsolute(base) ? base : join(home, DEFAULTS[name]), "toolcrib");
}
