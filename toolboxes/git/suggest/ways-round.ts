import { COMMANDS } from "../query/commands.ts";

const WAYS: [commands: RegExp, way: string][] = [
  [/^$/, "Name a git command. git_query with version prints git's version."],
  [/^help$/, "Git's manual is not served. Read it with man, or run a git tool with --help."],
  [/^bisect$/, "Pick commits from git_query rev-list, and git_switch to each."],
  [/^am$/, "Apply each patch with git_apply and stage, then git_commit with its author and message."],
  [
    /^(update-ref|symbolic-ref)$/,
    "Move a ref with git_branch or git_tag and force, and HEAD with git_switch or git_reset.",
  ],
  [/^(read-tree|update-index|checkout-index)$/, "Change the index with git_add, git_rm or git_restore."],
  [
    /^(write-tree|commit-tree|mktree|mktag|hash-object)$/,
    "Objects are written only by git_add, git_commit and git_tag.",
  ],
  [/^format-patch$/, "Add --stdout, and redirect it to a file."],
  [/^archive$/, "Leave out -o and --remote, give --format, and redirect the output to a file."],
  [
    /^merge-tree$/,
    "Give the merge base as the first of three commits, or try git_merge with no_commit and then abort.",
  ],
];

/** What to do about a command that no call equals. `refusal` is git_query's reason for not taking it. */
export function wayRound(name: string, refusal: string): string {
  const way = WAYS.find(([commands]) => commands.test(name))?.[1];
  if (way) return way;
  if (Object.hasOwn(COMMANDS, name) || !refusal.includes("does not run"))
    return refusal.replace(/It takes: .{300,}/, "Leave it out, or spell it in full.");
  return `No git tool does "${name}". If it is an alias, write out what it stands for. Otherwise ask the user to run it.`;
}
