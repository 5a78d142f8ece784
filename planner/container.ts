/** Processes that a toolbox started outside its own sandbox, with the workspace or parts of it mounted. */
export interface Container {
  id: string;
  /** For people. */
  name: string;
  /** The paths of the workspace that it has mounted, wherever it has them. */
  views: { source: string; writes: boolean }[];
  /** False for one that has just ended. */
  running: boolean;
  /** Its first process, if that is one of this machine's and has only the whole workspace, at its own path. */
  pid?: number;
  /** A folder in it that nothing needs, and that mounts can be put on. */
  spareFolder: string;
  /** Ends its processes at once. */
  kill(): Promise<void>;
}
