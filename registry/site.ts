import { createHash } from "node:crypto";
import { statSync } from "node:fs";
import { homedir } from "node:os";
import { basename, join, resolve } from "node:path";
import { ToolcribError } from "../protocol/errors.ts";
import { xdgFolder } from "../system/xdg.ts";
import { followLinks } from "./links.ts";

/** Where toolcrib runs: the user, the workspace and toolcrib's own folders. */
export interface Site {
  platform: NodeJS.Platform;
  env: NodeJS.ProcessEnv;
  home: string;
  /** With symlinks resolved. */
  workspace: string;
  /** As the user spelled it, which also works inside a sandbox. */
  workspaceAsGiven: string;
  /** The workspace is only the folder that a configuration command happened to start in: HOME or the root. */
  incidental: boolean;
  /** The built package: built-in toolboxes and profiles. */
  dist: string;
  configFolder: string;
  stateFolder: string;
  /** From `--toolboxes`. */
  toolboxFolders: string[];
}

export interface SiteOptions {
  dist: string;
  workspace?: string;
  toolboxes?: string[];
  env?: NodeJS.ProcessEnv;
  /** For commands that run nothing in the workspace, and so work from any folder. */
  anyWorkspace?: boolean;
}

/** Gemini CLI passes on a variable with such a name only by request, and then as empty text when it is not set. */
export const MAY_ARRIVE_EMPTY = /AUTH|CERT|KEY|TOKEN|SECRET|PASSWORD|PASSWD|CREDENTIAL|CREDS|PRIVATE|(?<!NO)_PROXY$/i;

export function locateSite({ dist, workspace, toolboxes = [], env = process.env, anyWorkspace }: SiteOptions): Site {
  for (const name of Object.keys(env)) if (env[name] === "" && MAY_ARRIVE_EMPTY.test(name)) delete env[name];
  const home = followLinks(resolve(env.HOME || homedir())).real;
  const workspaceAsGiven = existingFolder(workspace ?? ".", "The workspace", "--workspace");
  const real = followLinks(workspaceAsGiven).real;
  const incidental = workspace === undefined && (real === "/" || real === home);
  if (incidental && !anyWorkspace) {
    throw new ToolcribError(
      "INVALID_ARGUMENT",
      `The current folder is ${real}, which is too much to hand to an agent by accident. ` +
        "Start in a project's folder, or name the folder with --workspace.",
    );
  }
  return {
    platform: process.platform,
    env,
    home,
    workspace: real,
    workspaceAsGiven,
    incidental,
    dist,
    configFolder: xdgFolder(env, "XDG_CONFIG_HOME", home),
    stateFolder: followLinks(xdgFolder(env, "XDG_STATE_HOME", home)).real,
    toolboxFolders: toolboxes.map((folder) => existingFolder(folder, "The toolboxes folder", "--toolboxes")),
  };
}

/** Holds this workspace's private homes and kept output. */
export function workspaceStateFolder(site: Site): string {
  const digest = createHash("sha256").update(site.workspace).digest("hex").slice(0, 12);
  const label = basename(site.workspace)
    .replace(/[^\w.-]/g, "_")
    .slice(0, 24);
  return join(site.stateFolder, "workspaces", `${label}-${digest}`);
}

function existingFolder(given: string, what: string, flag: string): string {
  const path = resolve(given);
  const { real, exists } = followLinks(path);
  if (exists && statSync(real).isDirectory()) return path;
  throw new ToolcribError("INVALID_ARGUMENT", `${what} ${path} is not a folder. Give ${flag} an existing one.`);
}
