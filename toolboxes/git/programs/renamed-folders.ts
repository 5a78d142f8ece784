import { dirname } from "node:path";
import type { Repository } from "../repository/repository.ts";
import type { Command } from "./command.ts";
import { isTrue } from "./configured.ts";

type Join = [base: string | undefined, ours: string, theirs: string | undefined];

/** Git would move a file that one side adds to a folder that the other side renamed. Call this before it joins them. */
export async function noteRenamedFolders({ git, args }: Command): Promise<void> {
  if (git.config.entries.some(([key, value]) => key === "merge.directoryrenames" && !isTrue(value))) return;
  for (const join of await joinsOf(git, args)) await noteJoin(git, join);
}

/** The three commits of each merge that the command makes. A series of commits counts as one change. */
async function joinsOf(git: Repository, [command, ...rest]: string[]): Promise<Join[]> {
  const refs = rest.filter((word) => !word.startsWith("-"));
  const [first, second] = refs;
  if (!first) return [];
  const baseOf = (a: string, b: string): Promise<string | undefined> => git.maybe(["merge-base", a, b]);
  const ends = async (ref: string): Promise<[from: string | undefined, to: string]> => {
    const [from, to] = ref.split(/\.{2,3}/).map((end) => end || "HEAD");
    return from && to ? [await baseOf(from, to), to] : [`${ref}^`, ref];
  };
  const each = async (join: (ref: string) => Promise<Join>): Promise<Join[]> => {
    const joins: Join[] = [];
    for (const ref of refs) joins.push(await join(ref));
    return joins;
  };
  switch (command) {
    case "merge":
      return each(async (ref) => [await baseOf("HEAD", ref), "HEAD", ref]);
    case "cherry-pick":
      return each((ref) => ends(ref).then(([from, to]) => [from, "HEAD", to]));
    case "revert":
      return each((ref) => ends(ref).then(([from, to]) => [to, "HEAD", from]));
    case "rebase": {
      const onto = rest.find((word) => word.startsWith("--onto="))?.slice("--onto=".length);
      return [[await baseOf(first, second ?? "HEAD"), onto ?? first, second ?? "HEAD"]];
    }
    case "stash":
      return /^(apply|pop)$/.test(first) && second ? [[`${second}^`, "HEAD", second]] : [];
    default:
      return [];
  }
}

async function noteJoin(git: Repository, [base, ours, theirs]: Join): Promise<void> {
  if (!base || !theirs) return;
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
  const sides = await Promise.all([ours, theirs].map(changesIn));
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
