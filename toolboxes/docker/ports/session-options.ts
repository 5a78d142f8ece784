const MIB = 2 ** 20;

/** For both ends of the relay. HTTP/2's own windows of 64 KiB would stall on each round trip through the engine. */
export const SESSION_WINDOW = 16 * MIB;
export const SESSION_OPTIONS = {
  settings: { initialWindowSize: MIB / 4 },
  /** In MB. Past it, new streams are refused. */
  maxSessionMemory: 256,
  // Clients that hang up early reset streams, which a public server would take for an attack.
  streamResetBurst: 2 ** 31,
  streamResetRate: 2 ** 31,
};
