import { type Captured, captureProcess, type ProcessOptions } from "../../kit/index.ts";
import { captureOften } from "../../kit/resident/capture.ts";
import { type Context, metadataFacts } from "../spec.ts";
import { findExecPaths } from "./exec-path.ts";

export type Settings = [key: string, value: string][];

export interface GitOptions extends Omit<ProcessOptions, "argv"> {
  settings?: Settings;
  maxBytes?: number;
  /** Most commands in this repository have these same settings and variables, and they hold no credential. */
  usual?: boolean;
}

/** Starts git with the user's own configuration, and with `settings` above every file. */
export async function spawnGit(
  context: Context,
  args: string[],
  { settings = [], usual, ...options }: GitOptions = {},
): Promise<Captured> {
  const env = {
    XDG_CONFIG_HOME: undefined,
    ...metadataFacts(context).env,
    LANGUAGE: "en",
    LC_MESSAGES: "C",
    GIT_EDITOR: "true",
    GIT_SEQUENCE_EDITOR: "true",
    GIT_ASKPASS: "",
    GIT_OPTIONAL_LOCKS: "0",
    GIT_ALLOW_PROTOCOL: "http:https:ssh",
    GIT_SSH_COMMAND: "ssh -o BatchMode=yes",
    GIT_SSH_VARIANT: "ssh",
    GIT_EXEC_PATH: (await findExecPaths(context)).guarded,
    ...settingVariables(settings),
    ...options.env,
  };
  return (usual ? captureOften : captureProcess)(context, { ...options, argv: ["git", ...args], env });
}

export function settingVariables(settings: Settings): Record<string, string> {
  const variables: Record<string, string> = { GIT_CONFIG_COUNT: String(settings.length) };
  for (const [index, [key, value]] of settings.entries()) {
    variables[`GIT_CONFIG_KEY_${index}`] = key;
    variables[`GIT_CONFIG_VALUE_${index}`] = value;
  }
  return variables;
}

/** The options that are on. A text or a number is attached to its option, and an empty text counts as off. */
export function optionsFrom(options: Record<string, string | number | boolean | undefined>): string[] {
  return Object.entries(options).flatMap(([option, value]) => {
    if (value === undefined || value === false || value === "") return [];
    return value === true ? option : `${option}${option.startsWith("--") ? "=" : ""}${value}`;
  });
}
