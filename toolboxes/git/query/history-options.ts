// Allow lists that several commands share. No option here writes, names a file to read, or starts a program.

export const DIFF = `-p|-u|--patch -s|--no-patch -U=? --unified=? -W|--function-context --inter-hunk-context= -z -R -a|--text
  --raw --patch-with-raw --patch-with-stat --stat=? --stat-width= --stat-name-width= --stat-graph-width= --stat-count= --numstat
  --shortstat --compact-summary -X|--dirstat=? --dirstat-by-file=? --cumulative --summary --name-only --name-status --check
  --quiet --exit-code --binary --full-index --abbrev=? --no-abbrev -D|--irreversible-delete --submodule=? --ignore-submodules=?
  --color=? --no-color --color-words=? --color-moved=? --no-color-moved --color-moved-ws= --no-color-moved-ws --ws-error-highlight=
  --word-diff=? --word-diff-regex= --src-prefix= --dst-prefix= --line-prefix= --no-prefix --default-prefix --relative=? --no-relative
  --output-indicator-new= --output-indicator-old= --output-indicator-context=
  --minimal --patience --histogram --diff-algorithm= --anchored= --indent-heuristic --no-indent-heuristic
  -w|--ignore-all-space -b|--ignore-space-change --ignore-space-at-eol --ignore-cr-at-eol --ignore-blank-lines -I|--ignore-matching-lines=
  -B|--break-rewrites=? -M|--find-renames=? -C|--find-copies=? --find-copies-harder --no-renames --rename-empty --no-rename-empty -l=
  -S= -G= --pickaxe-all --pickaxe-regex --find-object= --diff-filter= --skip-to= --rotate-to=
  --no-ext-diff --no-textconv --ita-invisible-in-index --ita-visible-in-index`;

export const MERGE_DIFF = "-m -c --cc --dd --diff-merges= --no-diff-merges --combined-all-paths -r -t --root";

export const FORMAT = `--pretty=? --format=? --oneline --abbrev-commit --no-abbrev-commit --date= --relative-date --encoding= --expand-tabs=?
  --no-expand-tabs --notes=? --no-notes --show-notes=? --no-show-signature --parents --children --left-right --graph --show-linear-break=?`;

export const WALK = `--max-count= --skip= --since|--after= --since-as-filter= --until|--before= --max-age= --min-age= --author= --committer=
  --grep= --grep-reflog= --all-match --invert-grep -i|--regexp-ignore-case --basic-regexp -E|--extended-regexp -F|--fixed-strings
  -P|--perl-regexp --merges --no-merges --min-parents= --max-parents= --no-min-parents --no-max-parents --first-parent
  --exclude-first-parent-only --not --all --branches=? --tags=? --remotes=? --glob= --exclude= --reflog --single-worktree
  --ignore-missing --stdin --cherry --cherry-mark --cherry-pick --left-only --right-only -g|--walk-reflogs --merge --boundary
  --remove-empty --simplify-by-decoration --show-pulls --full-history --dense --sparse --simplify-merges --ancestry-path=?
  --date-order --author-date-order --topo-order --reverse --no-walk=? --do-walk --end-of-options`;

export const LOG = `${DIFF} ${MERGE_DIFF} ${FORMAT} ${WALK} -n= -q -L= --follow --decorate=? --no-decorate --decorate-refs=
  --decorate-refs-exclude= --clear-decorations --source --mailmap --no-mailmap --use-mailmap --no-use-mailmap --full-diff --log-size`;

export const REF_LIST = `--contains=? --no-contains=? --merged=? --no-merged=? --sort= --format= --color=? --no-color -i|--ignore-case
  --omit-empty`;
