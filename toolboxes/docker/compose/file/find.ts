import { existsSync } from "node:fs";
import { join, resolve } from "node:path";
import { upFrom } from "../../../../system/paths.ts";
import { isInside, resolveInWorkspace, ToolcribError } from "../../../kit/index.ts";
import { parseDotenv } from "./dotenv.ts";
import type { Variables } from "./interpolate.ts";
import { isHidden, type Reach, readSource, type SourceFile } from "./paths.ts";

/** Which files a call means. */
export interface Choice {
  cwd: string;
  files: string[];
  /** In place of `.env`. */
  envFiles: string[];
  variables: Variables;
}

export interface Sources {
  /** The first file's. */
  folder: string;
  files: SourceFile[];
  variables: Variables;
}

const NAMES = ["compose.yaml", "compose.yml", "docker-compose.yml", "docker-compose.yaml"];
const OVERRIDES = NAMES.map((name) => name.replace(".", ".override."));

export function findSources({ cwd, files, envFiles, variables }: Choice, reach: Reach): Sources {
  const read = (path: string): SourceFile => readGiven(resolve(cwd, path), reach);
  // Files often say ${PWD} for the folder that the command runs in.
  const given = new Map([["PWD", cwd], ...variables]);
  const variablesIn = (folder: string): Variables =>
    withDotenv(given, envFiles.length > 0 ? envFiles.map(read) : dotenvIn(folder, reach), reach);
  const names = files.length > 0 ? files : (variablesIn(cwd).get("COMPOSE_FILE")?.split(":") ?? []);
  const found = (names.some(Boolean) ? names.filter(Boolean) : defaultFiles(cwd, reach)).map(read);
  const folder = found[0]?.origin.folder ?? cwd;
  return { folder, files: found, variables: variablesIn(folder) };
}

/** A variable that is set already wins over the files, and a later file over an earlier one. */
export function withDotenv(given: Variables, files: SourceFile[], { review }: Reach): Variables {
  let all = given;
  for (const { text, origin } of files) {
    const earlier = all;
    all = new Map([...all, ...parseDotenv(text, origin, { lookUp: (name) => earlier.get(name), review }), ...given]);
  }
  return all;
}

export function dotenvIn(folder: string, reach: Reach): SourceFile[] {
  const path = join(folder, ".env");
  if (isHidden(path, reach)) {
    const origin = { file: ".env", line: 1, key: "", folder };
    reach.review.ignore({ value: null, origin }, "the file is hidden from the shell");
  }
  // A Python environment is often a folder of this name.
  const file = existsSync(`${path}/`) ? undefined : readSource(path, reach);
  return file ? [file] : [];
}

function defaultFiles(cwd: string, reach: Reach): string[] {
  for (const folder of upFrom(cwd).filter((path) => isInside(path, reach.workspace))) {
    const first = (names: string[]): string | undefined =>
      names.map((name) => join(folder, name)).find((path) => existsSync(path));
    const [main, override] = [first(NAMES), first(OVERRIDES)];
    if (main) return override ? [main, override] : [main];
  }
  throw new ToolcribError(
    "NOT_FOUND",
    `There is no ${NAMES.join(", ")} in ${cwd}, or above it in the workspace. Write one, or set "file".`,
  );
}

function readGiven(path: string, reach: Reach): SourceFile {
  const real = resolveInWorkspace(reach.workspace, path);
  if (isHidden(real, reach)) throw new ToolcribError("DENIED", `${path} is hidden from the shell. Name another file.`);
  // Its paths start beside a symlink, not beside what that leads to.
  const file = readSource(resolveInWorkspace(reach.workspace, path, { follow: false }), reach);
  if (file) return file;
  throw new ToolcribError("NOT_FOUND", `There is no file ${path}. Write it, or name another.`);
}
