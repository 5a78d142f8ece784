import { readdirSync, readFileSync } from "node:fs";
import { join, resolve } from "node:path";

const ROOT = resolve(import.meta.dirname, "../..");

/** Imports run only down this list. */
export const LAYERS = [
  "cli",
  "gateways",
  "host",
  "supervisor",
  "workspace",
  "planner",
  "registry",
  "sandbox-profiles",
  "schemas",
  "protocol",
  "system",
  "text",
];

/** The text of each source file, by its path from the top of the project. */
export function readSource() {
  const folders = readdirSync(ROOT).filter((name) => [...LAYERS, "toolboxes"].includes(name));
  const files = folders.flatMap((folder) =>
    readdirSync(join(ROOT, folder), { recursive: true }).map((name) => join(folder, name)),
  );
  return new Map(
    files.filter((file) => file.endsWith(".ts")).map((file) => [file, readFileSync(join(ROOT, file), "utf8")]),
  );
}
