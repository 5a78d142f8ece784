import { randomUUID } from "node:crypto";
import { copyFileSync, existsSync, lstatSync, rmSync, statSync, utimesSync } from "node:fs";
import { tmpdir } from "node:os";
import { join } from "node:path";
import type { Repository } from "./repository.ts";

export const SAVED_REFS = "refs/toolcrib/saved/";
const MAX_SAVED = 100;
const IDENTITY = {
  GIT_AUTHOR_NAME: "toolcrib",
  GIT_AUTHOR_EMAIL: "toolcrib@localhost",
  GIT_COMMITTER_NAME: "toolcrib",
  GIT_COMMITTER_EMAIL: "toolcrib@localhost",
};

/**
 * Commits the working tree under a ref of its own, with the index as the last parent. `others` are untracked files to
 * keep too, relative to the top. Returns nothing when there is no uncommitted work.
 */
export async function saveWork(git: Repository, others: string[] = []): Promise<string | undefined> {
  const index = join(tmpdir(), `index-${randomUUID()}`);
  const options = { cwd: git.layout.top, env: { ...IDENTITY, GIT_INDEX_FILE: index } };
  const commit = async (tree: string, parents: (string | undefined)[], message: string): Promise<string> =>
    (
      await git.output(
        [
          "commit-tree",
          "--no-gpg-sign",
          "-m",
          message,
          ...parents.flatMap((parent) => (parent ? ["-p", parent] : [])),
          tree,
        ],
        options,
      )
    ).trim();
  try {
    const real = join(git.layout.gitFolder, "index");
    if (existsSync(real)) {
      const { atime, mtime } = statSync(real);
      copyFileSync(real, index);
      // git rereads a file that is as new as the index, and a newer copy would hide such a change.
      utimesSync(index, atime, mtime);
    }
    const head = await git.head();
    const staged = await git.maybe(["write-tree"], options);
    const modified = await git.list(
      ["ls-files", "-z", "-m", "-d", "--", ":/", ...(await git.hiddenPathspecs())],
      options,
    );
    await git.output(["update-index", "--add", "--remove", "--replace", "-z", "--stdin"], {
      ...options,
      stdin: [...modified, ...others].map((path) => `${path}\0`).join(""),
    });
    const tree = (await git.output(["write-tree"], options)).trim();
    if (tree === staged && tree === (await git.maybe(["rev-parse", "HEAD^{tree}"]))) return undefined;
    const indexCommit = staged && (await commit(staged, [head], "The index before a discard"));
    return await keep(git, await commit(tree, [head, indexCommit], "The working tree before a discard"));
  } finally {
    rmSync(index, { force: true });
  }
}

export async function keep(git: Repository, commit: string): Promise<string> {
  const ref = `${SAVED_REFS}${Date.now()}-${commit.slice(0, 7)}`;
  await git.output(["update-ref", ref, commit]);
  const old = (await git.output(["for-each-ref", "--format=%(refname)", SAVED_REFS]))
    .trim()
    .split("\n")
    .slice(0, -MAX_SAVED);
  if (old.length > 0)
    await git.output(["update-ref", "--stdin"], { stdin: old.map((name) => `delete ${name}\n`).join("") });
  return ref;
}

/** Untracked files that writing these paths would replace. Relative to the top. */
export async function untrackedAmong(git: Repository, paths: string[]): Promise<string[]> {
  const present = [...new Set(paths.flatMap((path) => obstacleTo(git.layout.top, path) ?? []))];
  const found: string[] = [];
  for (let start = 0; start < present.length; start += 500) {
    const pathspecs = present.slice(start, start + 500).map((path) => `:(literal)${path}`);
    found.push(
      ...(await git.list(["ls-files", "-z", "-o", "--", ...pathspecs, ...(await git.hiddenPathspecs())], {
        cwd: git.layout.top,
      })),
    );
  }
  return found.filter((path) => !path.endsWith("/"));
}

/** What is at a path now, or the file or link that stands where one of its folders belongs. */
function obstacleTo(top: string, path: string): string | undefined {
  let reached = "";
  for (const name of path.split("/")) {
    reached = join(reached, name);
    const stats = lstatSync(join(top, reached), { throwIfNoEntry: false });
    if (!stats?.isDirectory()) return stats && reached;
  }
  return path;
}

export function savedLine(ref: string | undefined): string {
  return ref
    ? `\nWhat was discarded is saved. To bring it back, with the same repo: git_restore ${JSON.stringify({ source: ref, paths: ["."] })}`
    : "";
}
