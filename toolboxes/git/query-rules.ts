import { ParsedArgs, ToolcribError } from "../kit/index.ts";

// An allowlist: no option here writes, names a file to read, or starts a program.
const DIFF = `-p|--patch -s|--no-patch -z -w -b -R -M=? -U=? -S= -G= --unified=? --stat=? --numstat --shortstat --summary --raw --name-only
  --name-status --diff-filter= --check --quiet --exit-code --word-diff=? --no-color --no-renames --ignore-all-space --ignore-space-change`;
const WALK = `-n|--max-count= -i --skip= --all --branches=? --tags=? --remotes=? --since|--after= --until|--before= --author= --committer= --grep=
  --merges --no-merges --first-parent --reverse --left-right --ancestry-path --topo-order --date-order --parents --oneline --graph
  --decorate=? --abbrev-commit --pretty=? --format=? --date= --follow`;
const REFS = "--contains=? --merged=? --no-merged=? --points-at= --sort= --format=";

const OPTIONS: Record<string, string> = {
  branch: `${REFS} -a|--all -r|--remotes -v -l|--list --show-current`,
  "cat-file": "-p -t -s -e",
  "check-attr": "-a|--all --cached",
  "check-ignore": "-v|--verbose -q -n --no-index",
  cherry: "-v",
  config: "--get --get-all --local --global --bool --int",
  "count-objects": "-v -H",
  describe: "--tags --all --always --long --exact-match --contains --abbrev=? --dirty=? --match= --exclude=",
  diff: `${DIFF} --cached|--staged --merge-base`,
  "diff-tree": `${DIFF} -r --root --no-commit-id`,
  "for-each-ref": `${REFS} --count=`,
  grep: `-n|--line-number -i|--ignore-case -l|--files-with-matches|--name-only -L -c|--count -w|--word-regexp -v|--invert-match -E -F -P -I
    -h -H -o -p -q -r -z -W -e= -A= -B= -C= -m= --cached --untracked --full-name --heading --break --and --or --not --all-match --no-color`,
  log: `${DIFF} ${WALK} -g`,
  "ls-files":
    "-c|--cached -d|--deleted -m|--modified -o|--others -i|--ignored -s|--stage -u|--unmerged -t -z --exclude-standard --directory --full-name --error-unmatch --eol",
  "ls-tree": "-r -d -t -l|--long -z --name-only --full-name --full-tree",
  "merge-base": "-a|--all --is-ancestor --fork-point --octopus",
  "name-rev": "--name-only --tags --always",
  remote: "-v|--verbose --push",
  "rev-list": `${WALK} --count --max-parents= --min-parents=`,
  "rev-parse": `-q|--quiet --verify --short=? --abbrev-ref=? --symbolic-full-name --show-toplevel --show-prefix --show-cdup --git-dir --git-common-dir
    --absolute-git-dir --is-inside-work-tree --is-bare-repository --is-shallow-repository`,
  shortlog: `${WALK.replace("-n|--max-count=", "")} -s|--summary -n|--numbered -e|--email`,
  show: `${DIFF} ${WALK}`,
  "show-ref": "--heads --tags --head --verify -q -d -s|--hash",
  "symbolic-ref": "-q --short",
  tag: `${REFS} -l|--list -n=?`,
  version: "",
};

const SAFE_DIFF = ["--no-ext-diff", "--no-textconv"];
const ADDED: Record<string, string[]> = {
  diff: SAFE_DIFF,
  "diff-tree": SAFE_DIFF,
  log: SAFE_DIFF,
  show: SAFE_DIFF,
  // Without a terminal or a revision, it would summarise its empty input.
  shortlog: ["--default", "HEAD"],
};

export interface Query {
  args: string[];
  /** The arguments that git could read as paths. */
  operands: string[];
  readsFiles: boolean;
  hasDashes: boolean;
}

export function checkQuery([command = "", ...rest]: string[]): Query {
  const refuse = (message: string): ToolcribError => new ToolcribError("INVALID_ARGUMENT", `git_query ${message}`);
  const table = Object.hasOwn(OPTIONS, command) ? OPTIONS[command] : undefined;
  if (table === undefined) throw refuse(`does not run "${command}". It runs ${Object.keys(OPTIONS).join(", ")}.`);
  const parsed = new ParsedArgs(rest, table);
  const [unknown] = parsed.unknown.filter((option) => !/^-\d+$/.test(option));
  if (unknown)
    throw refuse(
      `does not take ${unknown} for ${command}. It takes: ${table.replace(/=\??/g, "").replace(/\s+/g, " ") || "no options"}.`,
    );
  const operands = parsed.operands();
  const lists = parsed.has("-l", "--contains", "--merged", "--no-merged", "--points-at");
  const writes = {
    branch: operands.length > 0 && !lists,
    tag: operands.length > 0 && !lists,
    config: operands.length !== 1,
    remote: operands.length > 0 && operands[0] !== "get-url",
    "symbolic-ref": operands.length > 1,
  }[command];
  if (writes)
    throw refuse(
      `only reads, and this form of ${command} could write. Use git_branch, git_tag or git_fetch, or ask the user.`,
    );
  if (command === "config" && /header|token|secret|pass|credential|cookie/i.test(operands[0] ?? ""))
    throw refuse("does not show keys that can hold a credential. Ask the user.");
  return {
    args: [command, ...(ADDED[command] ?? []), ...withValuesAttached(rest, table)],
    operands: command === "grep" && !parsed.has("-e") ? operands.slice(1) : operands,
    readsFiles: command === "diff" || command === "grep",
    hasDashes: parsed.afterDashes !== undefined,
  };
}

/**
 * Where git and the table disagree on whether an option takes the next word, git would read that word as an option of
 * its own, such as --output. Attached, it is a value or an error.
 */
function withValuesAttached(args: string[], table: string): string[] {
  const attached: string[] = [];
  const words = args.values();
  for (const word of words) {
    if (word === "--") return [...attached, word, ...words];
    const takesNext = word.startsWith("-") && new ParsedArgs([word, "x"], table).positionals.length === 0;
    const value = takesNext ? words.next().value : undefined;
    if (value === undefined) attached.push(word);
    else if (word.startsWith("--")) attached.push(`${word}=${value}`);
    else attached.push(...(value ? [word + value] : [word, ""]));
  }
  return attached;
}
