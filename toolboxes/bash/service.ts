/** Holds a service's script, in the environment `flox:NAME`. */
export const SERVICE_VARIABLE = "TOOLCRIB_SERVICE";

/** The arguments of the call that runs a service. The script names no tool, so a service can run none as a command. */
export function serviceCall(name: string, cwd: string): { command: string; environment: string; cwd: string } {
  return { command: `eval "$${SERVICE_VARIABLE}"`, environment: `flox:${name}`, cwd };
}
