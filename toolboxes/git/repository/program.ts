import { hasSpelledBytes } from "../../../text/bytes.ts";
import { bytesOf, type Captured, captureProcess, type ProcessOptions, shellWord } from "../../kit/index.ts";
import { captureOften } from "../../kit/resident/capture.ts";
import { type Context, metadataFacts } from "../spec.ts";
import { findExecPaths } from "./exec-path.ts";
import { runTransfer } from "./transfer.ts";

export type Settings = [key: string, value: string][];

export interface GitOptions extends Omit<ProcessOptions, "argv"> {
  settings?: Settings;
  /** Leaves out a repository's overrides. */
  plain?: boolean;
  maxBytes?: number;
  /** False leaves stdout to `onData`. */
  keep?: boolean;
  /** It talks to a remote. Its arguments are then plain text, not spelled bytes. */
  transfer?: boolean;
  /** Most commands in this repository have these same settings and variables, and they hold no credential. */
  usual?: boolean;
}

/** Starts git with the user's own configuration, and with `settings` above every file. */
export async function spawnGit(
  context: Context,
  args: string[],
  { settings = [], usual, transfer, ...options }: GitOptions = {},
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
  if (transfer) return runTransfer(context, args, { ...options, env, configKeys: settings.map(([key]) => key) });
  const stdin = typeof options.stdin === "string" ? bytesOf(options.stdin) : options.stdin;
  return (usual ? captureOften : captureProcess)(context, { ...options, argv: commandLine(args), env, stdin });
}

/** Node passes only UTF-8 to a program, so a shell writes any other byte. */
function commandLine(args: string[]): ProcessOptions["argv"] {
  if (!args.some(hasSpelledBytes)) return ["git", ...args];
  // The dot keeps a line break at the end, which the substitution would drop.
  const octal = (arg: string): string => [...bytesOf(arg)].map((byte) => `\\${byte.toString(8)}`).join("");
  const steps = args.map((arg, at) =>
    hasSpelledBytes(arg) ? `a${at}=$(printf ${shellWord(`${octal(arg)}.`)}); ` : "",
  );
  const words = args.map((arg, at) => (hasSpelledBytes(arg) ? `"\${a${at}%.}"` : `"\${${at + 1}}"`));
  return ["sh", "-c", `${steps.join("")}exec git ${words.join(" ")}`, "sh", ...args];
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
