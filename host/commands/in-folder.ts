import { isAbsolute, resolve } from "node:path";
import { ToolcribError } from "../../protocol/errors.ts";
import { flatName } from "../../protocol/names.ts";
import type { Fields } from "../../protocol/wire.ts";
import { peek } from "../../registry/links.ts";
import { propertiesOf, type Role } from "../../schemas/input-hints.ts";
import { isInside } from "../../system/paths.ts";
import type { Entry } from "../catalog.ts";

const URL_LIKE = /^[a-z][\w+.-]*:/i;
/** All that there is to go by in a tool that was not made with the kit. */
const NAMED_LIKE_A_PATH = /(paths?|(?<!pro)files?|file_?name|dir|directory|folder|cwd)$/i;

/** A command's arguments as they read from the workspace, for a script that is in `cwd`. */
export function inFolder(
  given: Fields,
  entry: Entry,
  cwd: string,
  workspace: string,
  notify?: (message: string) => void,
): Fields {
  if (cwd === workspace) return given;
  const name = flatName(entry.name);
  if (!isAbsolute(cwd))
    throw new ToolcribError("NOT_FOUND", `The script's folder has been removed. Change to another before ${name}.`);
  const { roles = guessRoles(given), rooted = false } = entry.hints ?? {};
  const named = (role: Role): string[] =>
    Object.keys(roles).filter((key) => roles[key] === role && propertiesOf(entry.input_schema)[key]);
  const [folder] = [...named("folder"), ...named("path").filter((key) => key === "repo" || key === "cwd")];
  if (folder) return { ...given, [folder]: from(cwd, given[folder] ?? ".") };
  const paths = named("path").filter((key) => given[key] !== undefined);
  // A path that is left out would stand for the workspace.
  if ((rooted || named("path").length > 0) && paths.length === 0) {
    const fact = `${name} works at the top of the workspace unless it is given a path, and the script is in ${cwd}.`;
    if (!isInside(cwd, workspace)) throw new ToolcribError("INVALID_ARGUMENT", `${fact} Run it from ${workspace}.`);
    notify?.(fact);
  }
  const dotted = named("dotted").filter((key) => given[key] !== undefined);
  return {
    ...given,
    ...Object.fromEntries(paths.map((key) => [key, from(cwd, given[key])])),
    ...Object.fromEntries(dotted.map((key) => [key, dottedFrom(cwd, given[key])])),
    ...Object.fromEntries(named("location").map((key) => [key, locationFrom(cwd, given[key] ?? ".")])),
  };
}

/** An empty path stays empty, to be rejected. `..` stays too, since it may follow a link. */
function from(cwd: string, value: unknown): unknown {
  if (Array.isArray(value)) return value.map((item) => from(cwd, item));
  if (typeof value !== "string" || value === "" || isAbsolute(value)) return value;
  return value === "." ? cwd : `${cwd}/${value}`;
}

function dottedFrom(cwd: string, value: unknown): unknown {
  if (Array.isArray(value)) return value.map((item) => dottedFrom(cwd, item));
  return String(value).startsWith(".") ? from(cwd, value) : value;
}

/** A bare name is a folder only if there is one. */
function locationFrom(cwd: string, value: unknown): unknown {
  const [, scheme = "", path = "", rest = ""] = /^(path:)?([^#?]*)(.*)$/s.exec(String(value)) ?? [];
  const isLocal = scheme !== "" || /^(\.|$)/.test(path) || (!URL_LIKE.test(path) && peek(resolve(cwd, path)));
  return isLocal ? scheme + resolve(cwd, path) + rest : value;
}

function guessRoles(given: Fields): Record<string, Role> {
  const couldBeHere = (value: unknown): boolean => typeof value === "string" && !URL_LIKE.test(value);
  const paths = Object.keys(given).filter(
    (key) => NAMED_LIKE_A_PATH.test(key) && [given[key]].flat().every(couldBeHere),
  );
  return Object.fromEntries(paths.map((key) => [key, "path"]));
}
