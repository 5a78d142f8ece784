/** Names the JSON file that holds the bridge's settings. */
export const BRIDGE_VARIABLE = "TOOLCRIB_BRIDGE";

/** In the shell's shared folder. */
export const LOOPBACK_SOCKET = "loopback";

export interface BridgeSettings {
  /** The process's name. */
  title: string;
  /** Ports inside that lead to a socket of the host. */
  outbound: { port: number; socket: string }[];
  /** Sockets that lead to a port inside. */
  inbound: { port: number; socket: string }[];
  /** For the shell: a socket where the host asks for further ports. */
  loopback?: string;
  /** By path below HOME. */
  homeFiles: Record<string, string>;
  /** Targets of symlinks, by path below HOME. */
  homeLinks: Record<string, string>;
  /** The toolbox to start, unless the bridge was preloaded into it. */
  command?: [string, ...string[]];
}
