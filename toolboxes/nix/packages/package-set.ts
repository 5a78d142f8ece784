import { existsSync, readFileSync, realpathSync } from "node:fs";
import { join, relative, resolve } from "node:path";
import { isInside, upFrom } from "../../../system/paths.ts";
import { ToolcribError, z } from "../../kit/index.ts";
import { nixString } from "../classic.ts";
import { localFolderOf } from "../facts.ts";
import { runLong } from "../run-nix.ts";
import { factsOf } from "../settings.ts";
import type { NixContext } from "../spec.ts";

/** The nixpkgs that a project's packages come from. */
export interface PackageSet {
  folder: string;
  /** Where it came from, in words. */
  origin: string;
}

const lockFile = z.object({
  root: z.string(),
  nodes: z.record(
    z.string(),
    z.object({
      inputs: z.record(z.string(), z.string().or(z.array(z.string()))).default({}),
      locked: z.record(z.string(), z.unknown()).optional(),
    }),
  ),
});

type Lock = z.output<typeof lockFile>;

const MAX_FOLLOWS = 20;
const fetched = new Map<string, string>();

/** The lock files that can pin nixpkgs for `cwd`, the nearest first. They need not exist. */
export function lockFilesFor(cwd: string, workspace: string): string[] {
  return upFrom(cwd).flatMap((folder) => (isInside(folder, workspace) ? [join(folder, "flake.lock")] : []));
}

/** The project's pin, else `spec.nixpkgs`, else the user's channel, else the flake registry's. */
export async function findPackageSet(cwd: string, context: NixContext): Promise<PackageSet> {
  const { workspace, spec } = context;
  for (const file of lockFilesFor(cwd, workspace).filter(existsSync)) {
    const locked = pinIn(file);
    if (locked) return contained(await fetchLocked(locked, file, context), relative(workspace, file), workspace);
  }
  const { channel } = factsOf(context);
  if (!spec.nixpkgs && channel) return { folder: channel, origin: "the user's channel" };
  const origin = spec.nixpkgs ? "spec.nixpkgs" : "the flake registry";
  const local = localFolderOf(spec.nixpkgs, workspace);
  if (local && existsSync(local))
    return isInside(local, workspace) ? contained(local, origin, workspace) : { folder: local, origin };
  if (local)
    throw new ToolcribError(
      "NOT_FOUND",
      `spec.nixpkgs names ${local}, which is not there. The operator can correct it.`,
    );
  const args = ["flake", "prefetch", "--json", "--", spec.nixpkgs ?? "nixpkgs"];
  const folder = await fetchOnce(args, (json) => JSON.parse(json).storePath, context).catch((error) => {
    if (spec.nixpkgs || !(error instanceof ToolcribError)) throw error;
    const fix = "Pin nixpkgs in a flake.lock, or ask the operator to set spec.nixpkgs in the nix manifest.";
    throw new ToolcribError(error.code, `No nixpkgs is pinned, and the registry gave none. ${fix}\n${error.message}`);
  });
  return { folder, origin };
}

/** A nix file may read all of its package set, so a link that the shell made must not lead to this toolbox's own files. */
function contained(path: string, origin: string, workspace: string): PackageSet {
  const folder = existsSync(path) ? realpathSync(path) : "";
  if (isInside(folder, workspace) || folder.startsWith("/nix/store/")) return { folder, origin };
  throw new ToolcribError(
    "DENIED",
    `The nixpkgs from ${origin} is ${path}, which is missing or leads out of the workspace. Pin one that nix can fetch.`,
  );
}

function pinIn(file: string): Record<string, unknown> | undefined {
  let lock: Lock;
  try {
    lock = lockFile.parse(JSON.parse(readFileSync(file, "utf8")));
  } catch {
    throw new ToolcribError("FAILED", `${file} is not a lock file that nix wrote. Restore it.`);
  }
  const names = Object.keys(lock.nodes[lock.root]?.inputs ?? {});
  const name = names.includes("nixpkgs") ? "nixpkgs" : names.find((each) => each.startsWith("nixpkgs"));
  return name ? lock.nodes[follow(lock, [name], MAX_FOLLOWS)]?.locked : undefined;
}

/** An input is a node's name, or the way to another input from the root. */
function follow(lock: Lock, way: string[], left: number): string {
  return way.reduce((node, name) => {
    const input = lock.nodes[node]?.inputs[name] ?? "";
    if (typeof input === "string") return input;
    return left > 0 ? follow(lock, input, left - 1) : "";
  }, lock.root);
}

async function fetchLocked(
  { dir = "", ...locked }: Record<string, unknown>,
  file: string,
  context: NixContext,
): Promise<string> {
  const path = locked.type === "path" ? resolve(file, "..", String(locked.path)) : undefined;
  // Newer versions lock no hash for a folder of the project itself.
  if (path && !locked.narHash && isInside(path, context.workspace)) return path;
  const json = nixString(JSON.stringify({ ...locked, path }));
  const args = ["eval", "--raw", "--expr", `(builtins.fetchTree (builtins.fromJSON ${json})).outPath`];
  const tree = await fetchOnce(args, (text) => text, context);
  return join(tree, join("/", String(dir)).replace(/^\/$/, ""));
}

async function fetchOnce(args: string[], read: (stdout: string) => string, context: NixContext): Promise<string> {
  const key = JSON.stringify(args);
  const known = fetched.get(key);
  if (known && existsSync(known)) return known;
  const folder = read((await runLong({ args }, context)) ?? "");
  fetched.set(key, folder);
  return folder;
}
