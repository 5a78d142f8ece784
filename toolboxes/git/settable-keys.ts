/** Keys whose values name no program, no path and no host. */
const SETTABLE = [
  ...["user.name", "user.email", "author.name", "author.email", "committer.name", "committer.email"],
  ...["core.autocrlf", "core.eol", "core.safecrlf", "core.filemode", "core.ignorecase", "core.quotepath"],
  ...["commit.gpgsign", "tag.gpgsign", "init.defaultbranch", "gc.auto", "diff.renames", "diff.algorithm"],
  ...["pull.rebase", "pull.ff", "fetch.prune", "push.default", "push.autosetupremote", "push.followtags"],
  ...["merge.ff", "merge.conflictstyle", "merge.autostash", "rebase.autosquash", "rebase.autostash"],
];
const SETTABLE_KINDS = /^(advice\.\w+|branch\..+\.(description|rebase))$/;

export const SETTABLE_KEYS = `${SETTABLE.join(", ")}, advice.*, branch.NAME.description and branch.NAME.rebase`;

export function isSettable(key: string): boolean {
  return SETTABLE.includes(key.toLowerCase()) || SETTABLE_KINDS.test(key.toLowerCase());
}
