import { chmodSync, cpSync, existsSync, mkdirSync, readdirSync, symlinkSync, writeFileSync } from "node:fs";
import { join, resolve } from "node:path";
import { shellWord } from "../../kit/index.ts";
import type { GitLayout } from "../layout.ts";
import { readText } from "../repository/locate.ts";

/** Folders that a hook's git writes. Any other, such as git-crypt's keys, is a link to the read-only original. */
const COPIED = /^(refs|logs|reftable|info|rebase-merge|rebase-apply|sequencer)$/;
const LEFT_OUT = /^(objects|worktrees|lfs|index|commondir|gitdir)$|\.lock$/;

/** Makes a writable copy of the metadata in `folder`, over the same objects and working tree. */
export function makeThrowaway(real: GitLayout, index: string, folder: string): GitLayout {
  const commonFolder = join(folder, "git");
  const gitFolder = real.gitFolder === real.commonFolder ? commonFolder : join(commonFolder, "worktrees/hook");
  mirror(real.commonFolder, commonFolder);
  if (gitFolder !== commonFolder) {
    mirror(real.gitFolder, gitFolder);
    writeFileSync(join(gitFolder, "commondir"), "../..\n");
    writeFileSync(join(gitFolder, "gitdir"), `${join(real.top, ".git")}\n`);
  }
  mkdirSync(join(commonFolder, "objects/info"), { recursive: true });
  writeFileSync(join(commonFolder, "objects/info/alternates"), `${join(real.commonFolder, "objects")}\n`);
  // A new LFS object would be lost with this folder, so storing one has to fail.
  mkdirSync(join(commonFolder, "lfs"));
  symlinkSync(join(real.commonFolder, "lfs/objects"), join(commonFolder, "lfs/objects"));
  if (existsSync(index)) {
    for (const name of ["index", "index.before"]) copy(index, join(gitFolder, name));
  }
  return { top: real.top, gitFolder, commonFolder };
}

/**
 * A `git` that uses the throwaway wherever git would find the real repository. GIT_DIR cannot do that: lint-staged
 * unsets it, and a test suite's own repositories must not inherit it.
 */
export function redirectingGit(git: string, real: GitLayout, throwaway: GitLayout): string {
  return `#!/bin/sh
git=${shellWord(git)}
place() {
  while :; do
    case $1 in
      -C) cd -P -- "\${2:-.}" || return; shift ;;
      -c) shift ;;
      --git-dir* | --bare | init | clone | "") return ;;
      lfs) case $2 in pre-push | post-*) echo done; return ;; esac; break ;;
      -*) ;;
      *) break ;;
    esac
    shift
  done
  "$git" rev-parse --absolute-git-dir
}
case $(place "$@" 2>/dev/null) in
  done) exit 0 ;;
  ${shellWord(real.gitFolder)}) export GIT_DIR=${shellWord(throwaway.gitFolder)} GIT_WORK_TREE=${shellWord(real.top)} ;;
esac
exec "$git" "$@"
`;
}

function mirror(from: string, to: string): void {
  mkdirSync(to, { recursive: true });
  for (const entry of readdirSync(from, { withFileTypes: true })) {
    const [source, target] = [join(from, entry.name), join(to, entry.name)];
    if (LEFT_OUT.test(entry.name)) continue;
    if (/^config(\.worktree)?$/.test(entry.name)) writeFileSync(target, anchorIncludes(readText(source), from));
    else if (entry.isFile() || COPIED.test(entry.name)) copy(source, target);
    else symlinkSync(source, target);
  }
}

/** Git compares the index's time with those of its files. */
function copy(source: string, target: string): void {
  cpSync(source, target, {
    recursive: true,
    preserveTimestamps: true,
    filter: (path) => path === source || !path.endsWith(".lock"),
  });
  chmodSync(target, 0o700);
}

function anchorIncludes(config: string, folder: string): string {
  return config.replace(
    /^(\s*path\s*=\s*)("?)([^\s"/~][^"\n]*)\2$/gim,
    (_, key: string, _quote, path: string) => `${key}${JSON.stringify(resolve(folder, path))}`,
  );
}
