const BOOLEAN = "true|false|yes|no|on|off|1|0";
const LINE = ".*";

/**
 * Keys whose values name no program, no path and no host, with the values that each takes. Git stores any value, and
 * then refuses to start in a repository that has a bad one.
 */
const SETTABLE: [keys: string, values: string][] = [
  ["user.name user.email author.name author.email committer.name committer.email init.defaultBranch", LINE],
  ["branch.*.description", LINE],
  ["core.fileMode core.ignoreCase core.quotePath commit.gpgSign tag.gpgSign fetch.prune advice.*", BOOLEAN],
  ["push.autoSetupRemote push.followTags merge.autoStash rebase.autoStash rebase.autoSquash", BOOLEAN],
  ["pull.rebase branch.*.rebase", `${BOOLEAN}|merges`],
  ["pull.ff merge.ff", `${BOOLEAN}|only`],
  ["core.autocrlf", `${BOOLEAN}|input`],
  ["core.safecrlf", `${BOOLEAN}|warn`],
  ["diff.renames", `${BOOLEAN}|copies`],
  ["core.eol", "lf|crlf|native"],
  ["push.default", "nothing|current|upstream|simple|matching"],
  ["merge.conflictStyle", "merge|diff3|zdiff3"],
  ["diff.algorithm", "default|myers|minimal|patience|histogram"],
  ["gc.auto", "[0-9]{1,9}"],
];

export const SETTABLE_KEYS = SETTABLE.flatMap(([keys]) => keys.split(" "));

/** A regular expression's source. Nothing for a key that cannot be set. */
export function valuesOf(key: string): string | undefined {
  const matches = (pattern: string): boolean =>
    new RegExp(`^${pattern.replaceAll(".", "\\.").replace(/\*$/, "\\w+").replace("*", ".+")}$`, "i").test(key);
  return SETTABLE.find(([keys]) => keys.split(" ").some(matches))?.[1];
}

export function isSettable(key: string): boolean {
  return valuesOf(key) !== undefined;
}
