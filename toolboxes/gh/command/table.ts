/**
 * The allow list. Each command has its flags, separated by spaces, with the short spelling before `|`. A trailing `=`
 * takes a value, `<` the name of a file to read, and `@` a `key=value` whose value may be `@file`.
 */
export type Table = Record<string, string>;

const REPO = "-R|--repo=";
const FORMAT = "--json= -q|--jq= -t|--template=";
const LIMIT = "-L|--limit=";
const VIEW = `${REPO} ${FORMAT}`;
const LIST = `${VIEW} ${LIMIT}`;
const FILTERS = "--app= -a|--assignee= -A|--author= -l|--label= -S|--search= -s|--state=";
const SEARCH = `${FORMAT} ${LIMIT} --owner= --order= --sort= --visibility=`;
const SEARCH_ISSUES = `${SEARCH} ${REPO} --app= --archived --assignee= --author= --closed= --commenter= --comments=
  --created= --interactions= --involves= --label= --language= --locked --match= --mentions= --milestone= --no-assignee
  --no-label --no-milestone --no-project --project= --reactions= --state= --team-mentions= --updated=`;

export const READING: Table = {
  "pr checks": `${VIEW} --fail-fast -i|--interval= --required --watch`,
  "pr diff": `${REPO} --allow-escape-sequences --color= -e|--exclude= --name-only --patch`,
  "pr list": `${LIST} ${FILTERS} -B|--base= -d|--draft -H|--head=`,
  "pr status": `${VIEW} -c|--conflict-status`,
  "pr view": `${VIEW} -c|--comments`,
  "issue list": `${LIST} ${FILTERS} --mention= -m|--milestone= --type=`,
  "issue status": VIEW,
  "issue view": `${VIEW} -c|--comments`,
  "run list": `${LIST} -a|--all -b|--branch= -c|--commit= --created= -e|--event= -s|--status= -u|--user= -w|--workflow=`,
  "run view": `${VIEW} -a|--attempt= --exit-status -j|--job= --log --log-failed -v|--verbose`,
  "run watch": `${REPO} --compact --exit-status -i|--interval=`,
  "release list": `${LIST} --exclude-drafts --exclude-pre-releases -O|--order=`,
  "release view": VIEW,
  "repo list": `${FORMAT} ${LIMIT} --archived --fork -l|--language= --no-archived --source --topic= --visibility=`,
  "repo view": `${FORMAT} -b|--branch=`,
  "workflow list": `${LIST} -a|--all`,
  "workflow view": `${REPO} -r|--ref= -y|--yaml`,
  "label list": `${LIST} --order= -S|--search= --sort=`,
  "cache list": `${LIST} -k|--key= -O|--order= -r|--ref= -S|--sort=`,
  "ruleset check": `${REPO} --default`,
  "ruleset list": `${REPO} ${LIMIT} -p|--parents`,
  "ruleset view": `${REPO} -p|--parents`,
  "secret list": `${VIEW} -a|--app= -e|--env=`,
  "variable get": `${VIEW} -e|--env=`,
  "variable list": `${VIEW} -e|--env=`,
  "search code": `${LIST} --extension= --filename= --language= --match= --owner= --size=`,
  "search commits": `${SEARCH} ${REPO} --author= --author-date= --author-email= --author-name= --committer=
    --committer-date= --committer-email= --committer-name= --hash= --merge --parent= --tree=`,
  "search issues": `${SEARCH_ISSUES} --include-prs --search-type=`,
  "search prs": `${SEARCH_ISSUES} -B|--base= --checks= --draft -H|--head= --merged --merged-at= --review=
    --review-requested= --reviewed-by=`,
  "search repos": `${SEARCH} --archived --created= --followers= --forks= --good-first-issues= --help-wanted-issues=
    --include-forks= --language= --license= --match= --number-topics= --size= --stars= --topic= --updated=`,
  "auth status": "-a|--active -h|--hostname= --json= --jq= --template=",
  // Whether it reads depends on its method and its query.
  api: `--cache= -F|--field@ -H|--header= --hostname= -i|--include --input< -q|--jq= -X|--method= --paginate
    -p|--preview= -f|--raw-field= --silent --slurp -t|--template= --allow-escape-sequences`,
};

const BODY = `${REPO} -b|--body= -F|--body-file<`;
const COMMENT = `${BODY} --create-if-none --delete-last --edit-last --yes`;
const CREATE = `${BODY} -t|--title= -a|--assignee= -l|--label= -m|--milestone= -p|--project=`;
const EDIT = `${BODY} -t|--title= -m|--milestone= --remove-milestone --add-assignee= --add-label= --add-project=
  --remove-assignee= --remove-label= --remove-project=`;
const RELEASE = `${REPO} --discussion-category= --latest -n|--notes= -F|--notes-file< --target= -t|--title= --verify-tag`;
const LABEL = `${REPO} -c|--color= -d|--description=`;

export const WRITING: Table = {
  "pr close": `${REPO} -c|--comment= -d|--delete-branch`,
  "pr comment": COMMENT,
  "pr create": `${CREATE} -B|--base= -d|--draft --dry-run -f|--fill --fill-first --fill-verbose -H|--head=
    --no-maintainer-edit -r|--reviewer=`,
  "pr edit": `${EDIT} -B|--base= --add-reviewer= --remove-reviewer=`,
  "pr lock": `${REPO} -r|--reason=`,
  "pr merge": `${BODY} --admin -A|--author-email= --auto -d|--delete-branch --disable-auto --match-head-commit=
    -m|--merge -r|--rebase -s|--squash -t|--subject=`,
  "pr ready": `${REPO} --undo`,
  "pr reopen": `${REPO} -c|--comment=`,
  "pr revert": `${BODY} -d|--draft -t|--title=`,
  "pr review": `${BODY} -a|--approve -c|--comment -r|--request-changes`,
  "pr unlock": REPO,
  "pr update-branch": `${REPO} --rebase`,
  "issue close": `${REPO} -c|--comment= --duplicate-of= -r|--reason=`,
  "issue comment": COMMENT,
  "issue create": `${CREATE} --blocked-by= --blocking= --parent= --type=`,
  "issue delete": `${REPO} --yes`,
  "issue develop": `${REPO} -b|--base= -l|--list -n|--name=`,
  "issue edit": `${EDIT} --add-blocked-by= --add-blocking= --add-sub-issue= --parent= --remove-blocked-by=
    --remove-blocking= --remove-parent --remove-sub-issue= --remove-type --type=`,
  "issue lock": `${REPO} -r|--reason=`,
  "issue pin": REPO,
  "issue reopen": `${REPO} -c|--comment=`,
  "issue unlock": REPO,
  "issue unpin": REPO,
  "run cancel": `${REPO} --force`,
  "run delete": REPO,
  "run rerun": `${REPO} -d|--debug --failed -j|--job=`,
  "release create": `${RELEASE} -d|--draft --fail-on-no-commits --generate-notes --notes-from-tag --notes-start-tag=
    -p|--prerelease`,
  "release delete": `${REPO} --cleanup-tag -y|--yes`,
  "release delete-asset": `${REPO} -y|--yes`,
  "release edit": `${RELEASE} --draft --prerelease --tag=`,
  "release upload": `${REPO} --clobber`,
  "repo edit": `--add-topic= --allow-forking --allow-update-branch --default-branch= --delete-branch-on-merge
    -d|--description= --enable-auto-merge --enable-discussions --enable-issues --enable-merge-commit --enable-projects
    --enable-rebase-merge --enable-squash-merge --enable-wiki -h|--homepage= --remove-topic=`,
  "workflow disable": REPO,
  "workflow enable": REPO,
  "workflow run": `${REPO} -F|--field@ -f|--raw-field= -r|--ref=`,
  "label create": `${LABEL} -f|--force`,
  "label delete": `${REPO} --yes`,
  "label edit": `${LABEL} -n|--name=`,
  "cache delete": `${REPO} -a|--all -r|--ref= --succeed-on-no-caches`,
  "variable delete": `${REPO} -e|--env=`,
  "variable set": `${REPO} -b|--body= -e|--env=`,
};

/** These read from GitHub and write files. */
export const DOWNLOADING: Table = {
  "run download": `${REPO} -D|--dir= -n|--name= -p|--pattern=`,
  "release download": `${REPO} -A|--archive= --clobber -D|--dir= -O|--output= -p|--pattern= --skip-existing
    --allow-escape-sequences`,
};

/** These never run. They are rewritten to the git tools. */
export const BY_GIT: Table = {
  "pr checkout": `${REPO} -b|--branch= --detach -f|--force --recurse-submodules`,
  "repo clone": "",
};
