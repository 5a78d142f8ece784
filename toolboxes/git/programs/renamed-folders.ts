import { dirname } from "node:path";
import type { Command } from "./command.ts";
import { isTrue } from "./configured.ts";

/** Git would move a file that one side adds to a folder that the other side renamed. Call this before it joins them. */
export async function noteRenamedFolders({ git, args }: Command): Promise<void> {
  const [command = "", other = ""] = [args[0], args.at(-1)];
  if (!/^(merge|rebase|cherry-pick)$/.test(command) || other.startsWith("-")) return;
  if (git.config.entries.some(([key, value]) => key === "merge.directoryrenames" && !isTrue(value))) return;
  const base = command === "cherry-pick" ? `${other}^` : await git.maybe(["merge-base", "HEAD", other]);
  if (!base) return;
  const changesIn = async (tip: string): Promise<{ tip: string; added: string[]; left: Set<string> }> => {
    const listed = await git.maybe(["diff-tree", "-r", "-z", "-M", "--name-status", "--diff-filter=AR", base, tip]);
    const changes = [...(listed ?? "").matchAll(/(?:A|R\d+\0([^\0]*))\0([^\0]*)\0/g)];
    const moved = changes.filter(([, from, to = ""]) => from && dirname(from) !== dirname(to));
    return {
      tip,
      added: changes.map(([, , to = ""]) => to),
      left: new Set(moved.map(([, from = ""]) => dirname(from))),
    };
  };
  const sides = await Promise.all(["HEAD", other].map(changesIn));
  for (const [index, { tip, left }] of sides.entries()) {
    const folders = new Set(
      sides[1 - index]?.added.map(dirname).filter((folder) => folder !== "." && left.has(folder)),
    );
    for (const folder of folders) {
      if ((await git.maybe(["cat-file", "-e", `${tip}:${folder}`])) !== undefined) continue;
      git.context.notice(
        `One side renamed the folder ${folder} and the other added files to it. Git would move them along; here they stay in ${folder}.`,
      );
    }
  }
}
