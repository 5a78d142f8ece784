import type { OptionTable, ParsedArgs } from "../../kit/argv.ts";
import { DIFF, FORMAT, LOG, MERGE_DIFF, REF_LIST, WALK } from "./history-options.ts";

export interface Command {
  /** An allow list: nothing in it writes or starts a program. */
  options: OptionTable;
  /** Put first, where no other option can take one as its value. */
  added?: string[];
  /** False for a form of the command that would write, or reach a remote. */
  onlyReads?(parsed: ParsedArgs): boolean;
  /** Git could read an operand as a path. */
  paths?: boolean;
  /** It works outside a repository too. */
  anywhere?: boolean;
}

const NO_DRIVERS = ["--no-ext-diff", "--no-textconv"];
const log: Command = { options: LOG, added: NO_DRIVERS, paths: true };
const diff = (more: OptionTable): Command => ({ options: `${DIFF} ${more}`, added: NO_DRIVERS, paths: true });
const blame: Command = {
  options: `-b -c -l -t -s -w -L= -M=? -C=? -p|--porcelain --line-porcelain --incremental --root --show-stats --score-debug
    -f|--show-name -n|--show-number -e|--show-email --abbrev=? --date= --encoding= --since|--after= --reverse --first-parent --minimal
    --color-lines --color-by-age --no-progress --no-textconv --ignore-rev= --ignore-revs-file= --no-ignore-revs-file`,
  added: ["--no-textconv"],
  paths: true,
};

const atMost =
  (count: number) =>
  (parsed: ParsedArgs): boolean =>
    parsed.operands().length <= count;
const lists = (parsed: ParsedArgs): boolean =>
  parsed.operands().length === 0 ||
  parsed.has("-l", "-n", "--contains", "--no-contains", "--merged", "--no-merged", "--points-at");

/** By name, or by name and subcommand. */
export const COMMANDS: Record<string, Command> = {
  annotate: blame,
  apply: {
    options: "--stat --numstat --summary -z -R|--reverse -p= --exclude= --include=",
    onlyReads: (parsed) => parsed.has("--stat", "--numstat", "--summary"),
    anywhere: true,
  },
  archive: {
    options: "--format= --prefix= --mtime= --worktree-attributes -v|--verbose -l|--list",
    paths: true,
  },
  blame,
  branch: {
    options: `${REF_LIST} --points-at= -a|--all -r|--remotes -v|--verbose -q|--quiet -l|--list --show-current --abbrev=? --no-abbrev
      --column=? --no-column`,
    onlyReads: lists,
  },
  "cat-file": {
    options: `-p -t -s -e -z -Z --batch=? --batch-check=? --batch-command=? --batch-all-objects --buffer --unordered --follow-symlinks
      --allow-unknown-type --use-mailmap --mailmap`,
  },
  "check-attr": { options: "-a|--all --cached --stdin -z --source=", paths: true },
  "check-ignore": { options: "-v|--verbose -q|--quiet -n|--non-matching --no-index --stdin -z", paths: true },
  "check-mailmap": { options: "--stdin" },
  "check-ref-format": {
    options: "--branch --normalize --allow-onelevel --no-allow-onelevel --refspec-pattern",
    anywhere: true,
  },
  cherry: { options: "-v|--verbose --abbrev=?" },
  clean: {
    options: "-n|--dry-run -d -f|--force -x -X -q|--quiet -e|--exclude=",
    added: ["-n"],
    onlyReads: (parsed) => parsed.has("-n"),
    paths: true,
  },
  config: {
    options: `--get --get-all --get-regexp -l|--list --local --global --system --worktree -f|--file= --blob= --no-includes -z|--null
      --name-only --show-origin --show-scope --default= -t|--type= --bool --int --bool-or-int --path --expiry-date`,
    onlyReads: (parsed) =>
      parsed.has("-l")
        ? parsed.operands().length === 0
        : parsed.operands().length === 1 && (parsed.has("--get-regexp") || /\./.test(parsed.operands().join())),
    anywhere: true,
  },
  "count-objects": { options: "-v|--verbose -H|--human-readable" },
  describe: {
    options: `--tags --all --always --long --exact-match --contains --first-parent --debug --abbrev=? --dirty=? --broken=? --candidates=
      --match= --exclude= --no-match --no-exclude`,
  },
  diff: diff("--cached|--staged --merge-base --no-index --base --ours --theirs -c --cc -r --end-of-options"),
  "diff-files": diff("-q -c --cc --base --ours --theirs"),
  "diff-index": diff("--cached --merge-base -m -r"),
  "diff-tree": diff(`${MERGE_DIFF} ${FORMAT} --no-commit-id --merge-base --stdin --always -v`),
  "for-each-ref": {
    options: `${REF_LIST} --points-at= --count= --exclude= --include-root-refs --stdin -s|--shell -p|--perl --python --tcl`,
  },
  "format-patch": {
    options: `${DIFF} ${WALK} --stdout --root -n|--numbered -N|--no-numbered --signoff -k|--keep-subject --start-number= -q
      -v|--reroll-count= --rfc --subject-prefix= --no-stat --no-binary --zero-commit --ignore-if-in-upstream --cover-letter --base=
      --no-base --signature= --no-signature --add-header= --to= --cc= --from=? --in-reply-to= --thread=? --no-thread --notes=? --no-notes`,
    added: ["--stdout"],
    onlyReads: (parsed) => parsed.has("--stdout"),
    paths: true,
  },
  fsck: {
    options: `--full --no-full --strict --connectivity-only --unreachable --dangling --no-dangling --tags --root --cache --no-reflogs
      --name-objects --no-progress -v|--verbose`,
  },
  grep: {
    options: `-n|--line-number --column -i|--ignore-case -l|--files-with-matches|--name-only -L|--files-without-match -c|--count
      -w|--word-regexp -v|--invert-match -E|--extended-regexp -G|--basic-regexp -F|--fixed-strings -P|--perl-regexp -I -a|--text -h -H
      -o|--only-matching -p|--show-function -W|--function-context -q|--quiet -r|--recursive --no-recursive --max-depth= -z|--null -e=
      -A|--after-context= -B|--before-context= -C|--context= -m|--max-count= --threads= --cached --untracked --no-index --exclude-standard
      --no-exclude-standard --full-name --heading --break --and --or --not --all-match --color=? --no-color --no-textconv`,
    paths: true,
  },
  "hash-object": { options: "-t= --stdin --no-filters --literally --path=", anywhere: true },
  "interpret-trailers": {
    options: "--parse --only-trailers --only-input --unfold --no-divider --trim-empty",
    onlyReads: atMost(0),
    anywhere: true,
  },
  log,
  "ls-files": {
    options: `-c|--cached -d|--deleted -m|--modified -o|--others -i|--ignored -s|--stage -u|--unmerged -k|--killed -t -v -f -z
      -x|--exclude= --exclude-standard --directory --empty-directory --no-empty-directory --full-name --error-unmatch --eol --abbrev=?
      --debug --deduplicate --sparse --resolve-undo --with-tree= --format=`,
    paths: true,
  },
  "ls-tree": {
    options:
      "-r -d -t -l|--long -z --name-only --name-status --object-only --full-name --full-tree --abbrev=? --format=",
    paths: true,
  },
  "merge-base": { options: "-a|--all --is-ancestor --fork-point --octopus --independent" },
  // With two commits it stores the merged tree.
  "merge-tree": { options: "--trivial-merge", onlyReads: (parsed) => parsed.operands().length === 3 },
  "name-rev": {
    options: "--name-only --tags --always --all --refs= --exclude= --no-undefined --stdin --annotate-stdin",
  },
  notes: { options: "", onlyReads: atMost(0) },
  "notes list": { options: "" },
  "notes show": { options: "" },
  "patch-id": { options: "--stable --unstable --verbatim", anywhere: true },
  "range-diff": {
    options: `${DIFF} --creation-factor= --no-dual-color --left-only --right-only --notes=? --no-notes`,
    paths: true,
  },
  "reflog exists": { options: "" },
  "reflog show": { ...log, onlyReads: ({ positionals }) => !/^(expire|delete|drop|write)$/.test(positionals[0] ?? "") },
  remote: { options: "-v|--verbose", onlyReads: atMost(0) },
  "remote get-url": { options: "--push --all" },
  "remote show": { options: "-n", added: ["-n"], onlyReads: (parsed) => parsed.has("-n") || atMost(0)(parsed) },
  "rev-list": {
    options: `${WALK} ${FORMAT} -n= --count --quiet --objects --objects-edge --object-names --no-object-names --filter= --missing=
      --disk-usage=? --header --timestamp --commit-header --no-commit-header --abbrev=? --bisect --bisect-vars --bisect-all --unpacked`,
    paths: true,
  },
  "rev-parse": {
    options: `-q|--quiet --verify --short=? --abbrev-ref=? --symbolic --symbolic-full-name --not --sq --revs-only --no-revs --flags
      --no-flags --default --all --branches=? --tags=? --remotes=? --glob= --exclude= --disambiguate= --since|--after= --until|--before=
      --show-toplevel --show-prefix --show-cdup --show-superproject-working-tree --git-dir --git-common-dir --absolute-git-dir --git-path
      --path-format= --shared-index-path --is-inside-work-tree --is-inside-git-dir --is-bare-repository --is-shallow-repository
      --show-object-format=? --show-ref-format --local-env-vars --end-of-options`,
    paths: true,
  },
  shortlog: {
    options: `${WALK} -s|--summary -n|--numbered -e|--email -c -w=? --group= --format=? --pretty=? --date= --oneline`,
    paths: true,
  },
  show: log,
  "show-branch": {
    options: `-a|--all -r|--remotes --current --list --more=? --merge-base --independent --no-name --sha1-name --topics --sparse
      --topo-order --date-order -g|--reflog=? --color=? --no-color`,
  },
  "show-ref": {
    options: "--heads --branches --tags --head --verify --exists -q|--quiet -d|--dereference -s|--hash=? --abbrev=?",
  },
  "sparse-checkout list": { options: "" },
  "stash list": { options: LOG, added: NO_DRIVERS },
  "stash show": { options: `${DIFF} --include-untracked --no-include-untracked --only-untracked` },
  status: {
    options: `-s|--short -b|--branch --no-branch --long --porcelain=? -z|--null -v|--verbose -u|--untracked-files=? --ignored=?
      --ignore-submodules=? --show-stash --ahead-behind --no-ahead-behind --column=? --no-column --renames --no-renames -M|--find-renames=?`,
    paths: true,
  },
  stripspace: { options: "-s|--strip-comments -c|--comment-lines", anywhere: true },
  "submodule status": { options: "--cached --recursive", paths: true },
  "symbolic-ref": { options: "-q|--quiet --short --recurse --no-recurse", onlyReads: atMost(1) },
  tag: { options: `${REF_LIST} --points-at=? -l|--list -n=? --column=? --no-column`, onlyReads: lists },
  var: {
    options: "",
    // The others name programs, which are overridden here.
    onlyReads: (parsed) => /^GIT_((AUTHOR|COMMITTER)_IDENT|DEFAULT_BRANCH)$/.test(parsed.operands().join()),
    anywhere: true,
  },
  "verify-pack": { options: "-v|--verbose -s|--stat-only" },
  version: { options: "--build-options", anywhere: true },
  whatchanged: log,
  "worktree list": { options: "--porcelain -z -v|--verbose --expire=" },
};
