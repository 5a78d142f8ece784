import { createHash } from "node:crypto";
import { readFileSync } from "node:fs";
import { basename, dirname, join, relative, resolve } from "node:path";
import type { WorkingTree } from "../../../planner/keeper.ts";
import { entriesOf, peek, readSmallFile } from "../../../registry/links.ts";
import type { Site } from "../../../registry/site.ts";
import { isInside } from "../../../system/paths.ts";
import { toLatin1 } from "../../../text/latin1.ts";
import type { GitLayout } from "../layout.ts";
import { IndexFile } from "./history/index-file.ts";
import { configValues, findRepository } from "./repository.ts";

const MAX_INDEX_BYTES = 64 * 2 ** 20;

/** The workspace's own, and the linked worktrees inside it. */
export function findWorkingTrees(site: Site): WorkingTree[] {
  const own = findRepository(site);
  if (!own) return [];
  const { commonFolder } = own;
  const linked = entriesOf(join(commonFolder, "worktrees")).flatMap((name) => {
    const gitFolder = join(commonFolder, "worktrees", name);
    const backlink = readSmallFile(join(gitFolder, "gitdir"))?.trimEnd();
    const top = backlink && dirname(resolve(gitFolder, backlink));
    return top && top !== own.top && isInside(top, site.workspace) ? { top, gitFolder, commonFolder } : [];
  });
  return [own, ...linked].map(workingTree);
}

function workingTree({ top, gitFolder, commonFolder }: GitLayout): WorkingTree {
  const indexPath = join(gitFolder, "index");
  const isSha256 = configValues(join(commonFolder, "config"), "objectformat").includes("sha256");
  let index: IndexFile | undefined;
  return {
    metadata: gitFolder,
    // `git worktree add` keeps the new one locked until its files are in place.
    busySince: () =>
      (peek(`${indexPath}.lock`) ?? (peek(indexPath) ? undefined : peek(join(gitFolder, "locked"))))?.ctimeMs,
    wrote(path) {
      const [stats, indexStats] = [peek(path), peek(indexPath)];
      if (!isInside(path, top) || !stats?.isFile() || stats.nlink > 1 || !indexStats?.isFile()) return false;
      if (indexStats.ctimeMs < stats.ctimeMs || indexStats.size > MAX_INDEX_BYTES) return false;
      const text = readSmallFile(path);
      if (text === undefined) return false;
      if (path === join(top, ".git")) return resolve(top, /^gitdir: (.+)\n$/.exec(text)?.[1] ?? "") === gitFolder;
      index ??= new IndexFile(readFileSync(indexPath), isSha256 ? 32 : 20, indexStats.mtimeMs);
      const id = index.idWhen(toLatin1(relative(top, dirname(path))), toLatin1(basename(path)), stats.ctimeMs);
      const blob = `blob ${Buffer.byteLength(text)}\0${text}`;
      return (
        id ===
        createHash(isSha256 ? "sha256" : "sha1")
          .update(blob)
          .digest("hex")
      );
    },
  };
}
