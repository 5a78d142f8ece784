import { createHash } from "node:crypto";
import { existsSync, mkdirSync, readFileSync, rmSync, writeFileSync } from "node:fs";
import { homedir } from "node:os";
import { join } from "node:path";
import { resolveInWorkspace, ToolcribError } from "../../kit/index.ts";
import { runNix } from "../run-nix.ts";
import type { NixContext } from "../spec.ts";
import { findFlake } from "../target.ts";
import { fingerprint } from "./sources.ts";

/** Nix's script makes a new temporary folder each time it is sourced, and removes none. */
const FRESH_FOLDER = "$(mktemp -d -t nix-shell.XXXXXX)";
const SHARED_FOLDER = '$(mkdir -p "$TMPDIR/nix-shell" && echo "$TMPDIR/nix-shell")';

/** Calls for one shell take turns, so that the second finds what the first evaluated. */
const turns = new Map<string, Promise<unknown>>();

/** The script that enters a dev shell. Nothing in it, `shellHook` included, runs in this sandbox. */
export async function provideEnvironment(
  { name, cwd }: { name: string; cwd: string },
  context: NixContext,
): Promise<string> {
  if (!/^(\w[\w.+'-]*)?$/.test(name))
    throw new ToolcribError("INVALID_ARGUMENT", `"${name}" is no dev shell's name. nix_flake_show lists them.`);
  const start = resolveInWorkspace(context.workspace, cwd, { folder: true });
  const flake = findFlake(start, context.workspace, 'pass environment: "none"');
  const key = createHash("sha256").update(`${flake}#${name}`).digest("hex").slice(0, 24);
  const cache = join(homedir(), ".cache", "environments", key);
  const script = (turns.get(key) ?? Promise.resolve()).then(() => load(flake, name, cache, context));
  turns.set(
    key,
    script.catch(() => {}),
  );
  return script;
}

async function load(flake: string, name: string, cache: string, context: NixContext): Promise<string> {
  // Taken first, so that an edit during the evaluation counts as a change.
  const digest = await fingerprint(flake, context);
  const file = join(cache, `${digest}.sh`);
  // The profile keeps the shell from garbage collection. It dangles if the store was replaced.
  const profile = join(cache, "profile");
  if (digest && existsSync(file) && existsSync(profile)) return readFileSync(file, "utf8");
  rmSync(cache, { recursive: true, force: true });
  mkdirSync(cache, { recursive: true });
  const { stdout } = await runNix(
    {
      args: ["print-dev-env", "--profile", profile],
      target: { argument: name ? `.#${name}` : ".", folder: flake },
      timeoutMs: context.spec.build_timeout_ms,
      limit: "spec.build_timeout_ms in the nix manifest",
    },
    context,
  );
  if (stdout === undefined)
    throw new ToolcribError("FAILED", "The dev shell's script is over 4 MiB. Move large values into files.");
  const script = stdout.replace(FRESH_FOLDER, () => SHARED_FOLDER);
  if (digest) writeFileSync(file, script);
  return script;
}
