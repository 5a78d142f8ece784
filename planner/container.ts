/** Processes that a toolbox started outside its own sandbox, with the workspace mounted at its own path. */
export interface Container {
  id: string;
  /** For people. */
  name: string;
  writes: boolean;
  /** False for one that has just ended. */
  running: boolean;
  /** Its first process, if that is one of this machine's. */
  pid?: number;
  /** A folder in it that nothing needs, and that mounts can be put on. */
  spareFolder: string;
  /** Ends its processes at once. */
  kill(): Promise<void>;
}
