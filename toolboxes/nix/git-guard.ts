import { existsSync, mkdirSync, mkdtempSync, realpathSync, rmSync, writeFileSync } from "node:fs";
import { homedir, tmpdir } from "node:os";
import { join } from "node:path";
import { shellWord } from "../kit/index.ts";

export interface GitGuard {
  /** The guarded git, when git is installed. */
  git?: string;
  /** The first folder on PATH. */
  bin: string;
  env: Record<string, string>;
}

/**
 * Runs `work` with a scratch folder and a `git` that never obeys a repository's configuration. The shell can change
 * that between any check and its use, so git gets a stand-in folder that links to the data and has no config or hooks.
 */
export async function withGitGuard<Result>(work: (guard: GitGuard) => Promise<Result>): Promise<Result> {
  const scratch = realpathSync(mkdtempSync(join(tmpdir(), "nix-")));
  try {
    return await work(install(scratch));
  } finally {
    try {
      rmSync(scratch, { recursive: true, force: true });
    } catch {
      // A killed build can leave read-only folders. They go with the sandbox's /tmp.
    }
  }
}

function install(scratch: string): GitGuard {
  const path = process.env.PATH ?? "";
  const real = path
    .split(":")
    .map((folder) => join(folder, "git"))
    .find(existsSync);
  const bin = join(scratch, "bin");
  mkdirSync(bin);
  // Mercurial inputs have the same hazard, and a switch for it.
  const env = { TMPDIR: scratch, HGRCSKIPREPO: "1", PATH: `${bin}:${path}` };
  if (!real) return { bin, env };
  writeFileSync(join(bin, "git"), wrapper(real, scratch), { mode: 0o500 });
  return { git: join(bin, "git"), bin, env };
}

/** GIT_EXEC_PATH sends the gits that git itself starts, in submodules for one, through the wrapper too. */
function wrapper(real: string, scratch: string): string {
  return `#!/bin/sh
real=${shellWord(real)} scratch=${shellWord(scratch)} home=${shellWord(realpathSync(homedir()))}
[ "$GIT_EXEC_PATH" = "$scratch/bin" ] || PATH=$scratch/bin:$("$real" --exec-path):$PATH
export PATH GIT_EXEC_PATH="$scratch/bin" GIT_CONFIG_NOSYSTEM=1 GIT_CONFIG_GLOBAL=/dev/null GIT_OPTIONAL_LOCKS=0
export GIT_NO_LAZY_FETCH=1 GIT_ALLOW_PROTOCOL=file:git:http:https:ssh

# Takes out the options that choose the repository, and rotates all other arguments back into place.
left=$# command=
while [ $left -gt 0 ]; do
  word=$1; shift; left=$((left - 1))
  [ -n "$command" ] || case $word in
    -C) cd -P -- "$1" || exit 128; shift; left=$((left - 1)); continue ;;
    --git-dir) export GIT_DIR="$1"; shift; left=$((left - 1)); continue ;;
    --git-dir=*) export GIT_DIR="\${word#*=}"; continue ;;
    -c) set -- "$@" -c; word=$1; shift; left=$((left - 1)) ;;
    -*) ;;
    *) command=$word ;;
  esac
  set -- "$@" "$word"
done
case $command in init | clone) exec "$real" "$@" ;; esac

folder=$("$real" rev-parse --absolute-git-dir 2>/dev/null) || { export GIT_DIR=/dev/null; exec "$real" "$@"; }
# Nix's own clones are out of the shell's reach.
case $(pwd -P)/ in "$home"/* | "$scratch"/*)
  case $folder in "$home"/* | "$scratch"/*) exec "$real" "$@" ;; esac
esac

common=$(cd -P -- "$("$real" rev-parse --git-common-dir)" && pwd) || exit 128
tree=$("$real" rev-parse --show-toplevel 2>/dev/null)
standin=$(mktemp -d "$scratch/git-XXXXXX") || exit 128
ln -s "$common/objects" "$common/refs" "$common/packed-refs" "$common/shallow" "$common/reftable" "$standin"
own=$standin
# A linked worktree stays one. With reftable, its HEAD is in a table of its own, which git reads only for those.
if [ "$folder" != "$common" ]; then
  own=$standin/worktrees/own
  mkdir -p "$own" && echo ../.. >"$own/commondir" && ln -s "$folder/reftable" "$own" || exit 128
fi
cat "$folder/HEAD" >"$own/HEAD"
ln -s "$folder/index" "$folder"/sharedindex.* "$own"
{
  printf '[core]\\nrepositoryformatversion = 1\\n'
  [ -n "$tree" ] || echo 'bare = true'
  [ "$("$real" config core.filemode)" != false ] || echo 'filemode = false'
  echo '[extensions]'
  [ "$("$real" config extensions.objectformat)" != sha256 ] || echo 'objectformat = sha256'
  [ ! -d "$common/reftable" ] || echo 'refstorage = reftable'
} >"$standin/config"
[ -z "$tree" ] || export GIT_WORK_TREE="$tree"
export GIT_DIR="$own"
exec "$real" "$@"
`;
}
