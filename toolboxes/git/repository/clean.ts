import { rmdirSync } from "node:fs";
import { join } from "node:path";
import { showPath } from "../parse.ts";
import { namesIn, pathOnDisk, statOnDisk } from "./disk.ts";
import { listAmong, MAX_LISTING } from "./entries.ts";
import { approveWrites, guardTest } from "./protected-paths.ts";
import type { Repository } from "./repository.ts";
import { saveWork } from "./save.ts";

/** `git clean -f`, by default with `-d`, held to the files that were saved: one that appears meanwhile stays. */
export async function removeUntracked(
  git: Repository,
  pathspecs: string[],
  { ignored: ignoredToo = false, folders: foldersToo = true }: { ignored?: boolean; folders?: boolean },
): Promise<{ files: string[]; saved_ref?: string }> {
  const args = ["ls-files", "-z", "-o", "--full-name", ...(ignoredToo ? [] : ["--exclude-standard"])];
  // With --directory, an untracked folder is one entry, and its files are not listed.
  const found = await git.list([...args, ...(foldersToo ? [] : ["--directory"]), "--", ...pathspecs], {
    maxBytes: MAX_LISTING,
  });
  const files = found.filter((path) => !path.endsWith("/"));
  await approveWrites(git, files);
  const folders = foldersToo
    ? (await git.list([...args, "--directory", "--", ...pathspecs])).filter((path) => path.endsWith("/"))
    : [];
  const saved_ref = files.length > 0 ? await saveWork(git, { written: files }) : undefined;
  await listAmong(git, ["clean", "-fqx"], files);
  if (!foldersToo) return { files, saved_ref };
  const guards = await git.guards();
  const isGuarded = guardTest(git.context.workspace, guards);
  const mayRemove = (path: string): boolean => !isGuarded(path) && !guards.hidden.includes(path);
  for (const folder of folders) removeEmptyFolders(git.layout.top, folder.slice(0, -1), mayRemove);
  for (const path of found.filter((name) => name.endsWith("/")))
    git.context.notice(`${showPath(git.fromTop(path))} is a repository, so it stays. git_rm with force removes it.`);
  return { files, saved_ref };
}

function removeEmptyFolders(top: string, folder: string, mayRemove: (path: string) => boolean): void {
  if (!statOnDisk(top, folder)?.isDirectory() || statOnDisk(top, `${folder}/.git`)) return;
  try {
    for (const name of namesIn(top, folder)) removeEmptyFolders(top, `${folder}/${name}`, mayRemove);
    if (mayRemove(join(top, folder))) rmdirSync(pathOnDisk(top, folder));
  } catch {
    // It holds something that stays, such as an ignored file.
  }
}
