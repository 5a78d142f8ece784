import { join } from "node:path";
import { bytesOf, formatCall, spellBytes, ToolcribError } from "../../kit/index.ts";
import { type Parcel, receive } from "../companion/parcels.ts";
import { guardTest } from "../repository/protected-paths.ts";
import type { Repository } from "../repository/repository.ts";
import { keepAll, unannounced } from "../repository/save.ts";

const CHANGE = /:\d{6} (100644|100755|120000|160000|000000) [0-9a-f]+ ([0-9a-f]{40}|[0-9a-f]{64}) [AMDT]\0([^\0]+)\0/gy;

/**
 * Stages what a hook staged. No file of the hook's is adopted: git hashes each object anew, and checks each name as it
 * enters the index. A hook stages no path that the shell cannot write.
 */
export async function takeBackIndex(
  git: Repository,
  index: string,
  staged: { changes: Parcel; pack: Parcel },
): Promise<void> {
  const { context, layout } = git;
  const listed = spellBytes(await receive(context, staged.changes));
  const matches = [...listed.matchAll(CHANGE)];
  const all = matches.map(([, mode = "", hash = "", path = ""]) => ({ mode, hash, path }));
  const isPlain = (path: string): boolean => !/(^|\/)(\.\.?|\.git|)(\/|$)/i.test(path);
  if (matches.map(([whole]) => whole).join("") !== listed || !all.every(({ path }) => isPlain(path))) throw invalid();
  const guarded = new Set(
    all.map(({ path }) => join(layout.top, path)).filter(guardTest(context.workspace, await git.guards())),
  );
  const changes = all.filter(({ path }) => !guarded.has(join(layout.top, path)));
  if (guarded.size > 0)
    context.notice(`A hook staged paths that the shell cannot write. That was not kept: ${[...guarded].join(", ")}`);
  await git.output(["unpack-objects", "-q", "--strict"], { stdin: await receive(context, staged.pack) });
  const blobs = changes.filter(({ mode }) => /^1[02]/.test(mode)).map(({ hash }) => `${hash}\n`);
  const types = await git.output(["cat-file", "--batch-check=%(objecttype)"], { stdin: blobs.join("") });
  if (types !== "blob\n".repeat(blobs.length)) throw invalid();
  await git.output(["update-index", "-z", "--index-info"], {
    cwd: layout.top,
    env: { GIT_INDEX_FILE: index },
    stdin: bytesOf(changes.map(({ mode, hash, path }) => `${mode} ${hash}\t${path}\0`).join("")),
  });
}

/** The throwaway folder does not last, and a stash in it can be the only copy of the user's work. */
export async function takeBackCommits(
  git: Repository,
  hook: string,
  { commits, pack }: { commits: string[]; pack: Parcel },
): Promise<void> {
  await git.output(["unpack-objects", "-q", "--strict"], { stdin: await receive(git.context, pack) });
  const ref = await keepAll(unannounced(git), commits, `What the ${hook} hook stashed or committed`);
  const apply = formatCall({ tool: "git_stash", arguments: { action: "apply", name: `${ref}^1` } });
  git.context.notice(
    `What the ${hook} hook stashed or committed is saved, as the parents of ${ref}. To bring a stash back: ${apply}`,
  );
}

function invalid(): ToolcribError {
  return new ToolcribError("FAILED", "A hook left an index that is not valid, so it was not used. Fix the hook.");
}
