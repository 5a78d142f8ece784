import { existsSync } from "node:fs";
import { join } from "node:path";
import { ToolcribError } from "../kit/index.ts";

export function findProgram(name: string): string | undefined {
  return (process.env.PATH ?? "")
    .split(":")
    .map((folder) => join(folder, name))
    .find(existsSync);
}

export function requireProgram(name: string, purpose: string, source: string = name): string {
  const path = findProgram(name);
  if (path) return path;
  throw new ToolcribError(
    "UNAVAILABLE",
    `${purpose} needs ${name}, which is not on the shell's PATH. Ask the user to install ${source}.`,
  );
}
