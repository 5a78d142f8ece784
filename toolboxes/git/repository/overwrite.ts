import { touchedFiles, unwatchedChanges } from "./at-risk.ts";
import { indexEntries } from "./entries.ts";
import { approveWrites, NAMES } from "./protected-paths.ts";
import type { Repository } from "./repository.ts";
import { saveWork } from "./save.ts";

/** Asks and saves before the whole working tree becomes that of a commit, or, with none, loses its tracked files. */
export async function prepareOverwrite(git: Repository, commit: string | undefined): Promise<string | undefined> {
  const index = await indexEntries(git);
  const differing = commit
    ? [
        ...(await git.list(["diff", ...NAMES, commit, "--"])),
        ...(await git.list(["diff", "--cached", ...NAMES, commit, "--"])),
      ]
    : index.map(({ path }) => path);
  const written = [...differing, ...(await unwatchedChanges(git))];
  await approveWrites(git, written);
  // Git also rewrites a file that only its filter makes equal. A hidden one that is equal loses nothing by that.
  const touched = await touchedFiles(git, index);
  const visible = await Promise.all(
    touched.map(async (path) => ((await git.isHidden(`${git.layout.top}/${path}`)) ? [] : [path])),
  );
  return saveWork(git, { written: [...written, ...visible.flat()], source: commit });
}
