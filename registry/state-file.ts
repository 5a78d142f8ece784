import { createHash } from "node:crypto";
import { mkdirSync } from "node:fs";
import { dirname, join } from "node:path";
import type { z } from "zod";
import { replaceFile } from "./edit-grants.ts";
import { entriesOf, readSmallFile } from "./links.ts";
import type { Site } from "./site.ts";

// One small file for each fact, so that servers and commands never overwrite each other's.

export function stateFile(folder: string, identity: string): string {
  return join(folder, `${createHash("sha256").update(identity).digest("hex").slice(0, 16)}.json`);
}

export function stateFilesIn(folder: string): string[] {
  return entriesOf(folder).flatMap((name) => (name.endsWith(".json") ? join(folder, name) : []));
}

/** The state folder of each workspace that toolcrib has seen. */
export function everyWorkspaceFolder({ stateFolder }: Site): string[] {
  return entriesOf(join(stateFolder, "workspaces")).map((name) => join(stateFolder, "workspaces", name));
}

/** Nothing if it is absent, damaged or of another version. */
export function readStateFile<Schema extends z.ZodType>(file: string, schema: Schema): z.output<Schema> | undefined {
  try {
    return schema.parse(JSON.parse(readSmallFile(file) ?? ""));
  } catch {
    return undefined;
  }
}

export function writeStateFile(file: string, value: object): void {
  mkdirSync(dirname(file), { recursive: true, mode: 0o700 });
  replaceFile(file, `${JSON.stringify(value)}\n`);
}
