import type { Site } from "../../registry/site.ts";
import type { Launch } from "./launch.ts";
import type { Setting } from "./settings.ts";

export interface SettingsTarget {
  file: string;
  settings: Setting[];
  /** The settings hold for every workspace, and stay until the last one undoes them. */
  shared?: boolean;
  /** For a file in which each workspace has settings of its own. The default is the file's path. */
  receiptKey?: string;
}

/** A file of toolcrib's own, which every workspace shares. */
export interface TextTarget {
  file: string;
  text: string;
}

export type Target = SettingsTarget | TextTarget;

/** What a client's set-up depends on. */
export interface Situation {
  site: Site;
  /** Names Node, toolcrib and the workspace by their paths. */
  launch: Launch;
  /** Names no path, and finds the workspace from the folder that the client starts it in. */
  portable: Launch;
  /** For a file that serves every workspace of this user. */
  anywhere: Launch;
  /** The names of the variables that the server needs. */
  variables: string[];
  isTracked(file: string): boolean;
  /** Whether the workspace is the top of a repository's main working tree. */
  isMainTop: boolean;
}

export interface Client {
  title: string;
  /** It drops the tools past this many. */
  maxTools?: number;
  targets(situation: Situation): Target[];
  /** What only an earlier release wrote. */
  former?(situation: Situation): Target[];
  /** What keeps a complete set-up from holding, outside the settings that it wrote. */
  obstacles?(situation: Situation): Obstacle[];
  /** What is left for the user to do or to know. */
  notes: string[];
}

export interface Obstacle {
  message: string;
  fix: string;
}

/** The launch that may stand in this file. */
export function launchFor({ launch, portable, isTracked }: Situation, file: string): Launch {
  return isTracked(file) ? portable : launch;
}

export function receiptKeyOf(target: Target): string {
  return ("settings" in target && target.receiptKey) || target.file;
}
