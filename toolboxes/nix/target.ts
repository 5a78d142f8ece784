import { existsSync } from "node:fs";
import { join, resolve } from "node:path";
import { unescape as decodePath } from "node:querystring";
import { pathToFileURL } from "node:url";
import { ROLE } from "../../schemas/input-hints.ts";
import { isInside, resolveInWorkspace, ToolcribError, z } from "../kit/index.ts";
import { findUp } from "./repository.ts";

export const reference = z
  .string()
  .min(1)
  .refine((text) => !text.startsWith("-"), "expected a flake reference; options cannot be passed");

/** In a script, it follows the script's folder. */
export const location = reference.meta({ [ROLE]: "location" });

export const flake = location.optional().describe("Folder or flake URL. Default .");

export interface Target {
  /** As nix gets it. */
  argument: string;
  /** The folder of a flake in the workspace. Nix runs there, so no character of its path is read as URL syntax. */
  folder?: string;
}

/** Reads `FLAKE` or `FLAKE#ATTRIBUTE`. A local flake has to be in the workspace. */
export function resolveTarget(given: string | undefined, workspace: string): Target {
  const [, location = "", query = "", attribute = ""] = /^([^#?]*)(\?[^#]*)?(#.*)?$/s.exec(given ?? ".") ?? [];
  const [, scheme, path = ""] = /^(path:|(?:\w+\+)?file:)(?:\/\/)?(.*)$/s.exec(location) ?? [];
  if (scheme) {
    // Nix decodes a URL's path, so the decoded one is checked.
    const real = pathToFileURL(resolveInWorkspace(workspace, decodePath(path))).pathname;
    return { argument: `${scheme === "path:" ? scheme : `${scheme}//`}${real}${query}${attribute}` };
  }
  const isLocal = /^([./]|$)/.test(location) || existsSync(resolve(workspace, location, "flake.nix"));
  if (!isLocal) return { argument: `${location}${query}${attribute}` };
  const folder = findFlake(resolveInWorkspace(workspace, location || ".", { folder: true }), workspace);
  return { argument: `.${query}${attribute}`, folder };
}

/** Searches upwards as nix does, but not beyond the workspace. */
function findFlake(start: string, workspace: string): string {
  const folder = findUp(start, "flake.nix");
  if (folder && isInside(folder, workspace)) return folder;
  throw new ToolcribError(
    "NOT_FOUND",
    `There is no ${join(start, "flake.nix")}. Create it, or name the folder that has one.`,
  );
}
