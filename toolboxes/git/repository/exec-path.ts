import { existsSync, mkdtempSync, readdirSync, rmSync, symlinkSync, writeFileSync } from "node:fs";
import { tmpdir } from "node:os";
import { join } from "node:path";
import { captureProcess, shellWord } from "../../kit/index.ts";
import type { Context } from "../spec.ts";
import { outputOf } from "./failure.ts";

export interface ExecPaths {
  real: string;
  /** The same programs, but its `git` is the stand-in. Every git that git or Git LFS starts is found here. */
  guarded: string;
}

let paths: Promise<ExecPaths> | undefined;

export function findExecPaths(context: Context): Promise<ExecPaths> {
  paths ??= buildExecPath(context).catch((error) => {
    paths = undefined;
    throw error;
  });
  return paths;
}

async function buildExecPath(context: Context): Promise<ExecPaths> {
  const printed = await captureProcess(context, { argv: ["git", "--exec-path"], cwd: "/" });
  const real = outputOf(printed, "--exec-path").trim();
  const guarded = mkdtempSync(join(tmpdir(), "exec-"));
  process.once("exit", () => rmSync(guarded, { recursive: true, force: true }));
  for (const name of readdirSync(real)) if (name !== "git") symlinkSync(join(real, name), join(guarded, name));
  const folders = [real, ...(process.env.PATH ?? "").split(":")];
  const git = folders.map((folder) => join(folder, "git")).find(existsSync) ?? "";
  writeFileSync(join(guarded, "git"), standIn(shellWord(git)), { mode: 0o500 });
  return { real, guarded };
}

/**
 * Closes two routes that the shell can open at any moment, so that no check beforehand would hold.
 * - To see whether a submodule is dirty, git starts a git inside it, which would obey that repository's config.
 *   The answer comes from two variables instead, which query/dirty-submodules.ts fills.
 * - Git LFS lists the config and the working tree's `.lfsconfig` line by line and matches keys loosely, so any value
 *   or key could pass for one that names a program.
 */
function standIn(git: string): string {
  return `#!/bin/sh
case $GIT_DIR in .git | .)
  [ "$*" = "status --porcelain=2" ] || TOOLCRIB_UNTRACKED=
  [ "$1" = status ] && [ -n "$TOOLCRIB_MODIFIED$TOOLCRIB_UNTRACKED" ] && here="<$(pwd -P)>" || exit 0
  case $TOOLCRIB_MODIFIED in *"$here"*) echo "1 .M N... " ;; esac
  case $TOOLCRIB_UNTRACKED in *"$here"*) echo "? x" ;; esac
  exit 0 ;;
esac
case "$* " in config*" -l "* | config*" --list "* | "config list "*)
  ${git} "$@" >/dev/null || exit
  ${git} "$@" | LC_ALL=C grep -aivE '^lfs.(extension|storage)|customtransfer|standalonetransferagent'
  exit 0 ;;
esac
exec ${git} "$@"
`;
}
