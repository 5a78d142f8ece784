import type { Trailing } from "../../workspace/move-aside.ts";

/** What the host does about the watcher's findings. Each message is for the agent. */
export interface Findings {
  /** Moves a path out of the workspace for a person to decide on. It throws when the path stays. */
  quarantine(path: string, toolbox: string, onTrailing: (trailing: Trailing) => void): string;
  /** Nothing comes back when a person has been asked already. */
  created(path: string, toolbox: string): string | undefined;
  touched(path: string, toolbox: string): string | undefined;
  /** What another server on the workspace has found since a time. Each is given once. */
  fromOthers(sinceMs: number): { message: string; path: string }[];
  /** Processes were ended to keep a guard. */
  ended(toolbox: string, message: string): void;
}
