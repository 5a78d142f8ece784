import { afterAll, beforeAll, beforeEach, expect, test } from "vitest";
import { createTwins } from "./twins.ts";

let twins: Awaited<ReturnType<typeof createTwins>>;
beforeAll(async () => {
  twins = await createTwins({ shared: true });
  await twins.both("cp -a .git ../start.git; cp -a origin.git ../origin.git");
}, 60_000);
afterAll(() => twins.dispose());

// In place, since the sandbox has these folders mounted.
beforeEach(() =>
  twins.both(`
    for kept in .git:start.git origin.git:origin.git; do find "\${kept%:*}" -mindepth 1 -delete; cp -a "../\${kept#*:}/." "\${kept%:*}"; done
    git reset -q --hard; git clean -qffdx -e /origin.git -e /others`),
);

test.each([
  ["echo x > others/second/s.txt; echo mine > a.txt; cd others/second && git reset --hard", 0],
  ["echo x > others/second/s.txt; echo mine > a.txt; cd sub; git -C ../others/second reset --hard", 0],
  ["git diff --quiet || git commit -am x; echo x > a.txt; git diff --quiet || git commit -am y", 0],
  ["git log --oneline | head -3 > out.txt", 0],
  ["for c in $(git rev-list -3 HEAD); do git show $c; done > out.txt", 0],
  ["echo x > a.txt; echo y > sub/new; rm b.txt; cd sub && git add -A && git status --short > ../out.log", 0],
  ["echo x > a.txt; echo y > sub/c.txt; git add '*.txt' ':!sub'", 0],
  ["echo x > a.txt; git add -u; git commit -q -F - <<'EOF'\nSubject\n\n$body `kept`\nEOF", 0],
  ['echo x > a.txt; m="two  words"; git commit -qam "$m" -m "$(echo more)" --author "A <a@example.com>"', 0],
  ["echo x > a.txt; echo y > b.txt; git add b.txt; git commit -m only -- a.txt", 0],
  ["git -c user.name=U -c user.email=u@example.com commit --allow-empty -m x", 0],
  [
    "GIT_AUTHOR_DATE=2021-01-01T00:00:00Z GIT_COMMITTER_DATE=2021-01-01T00:00:00Z git commit --allow-empty -qm x; git rev-parse HEAD > out.txt",
    0,
  ],
  ["git commit -m nothing", 1],
  ["echo x > docs/d.md; git checkout docs", 0],
  ['echo x > a.txt; for w in a.txt topic; do git checkout -q "$w"; done', 0],
  ["git branch new v1; git checkout new; echo x > new; git add new; git commit -qm n; git checkout -", 0],
  ["git checkout -q -B topic v1 && git checkout main -- a.txt sub", 0],
  ["git checkout v1 -- absent.txt", 1],
  ["git fetch -q origin && git checkout theirs && git status -sb > out.log", 0],
  ["echo x > fresh; echo x > a.txt; git add fresh a.txt; git reset fresh", 0],
  ['r=v1; git reset -q "$r"', 0],
  ['echo x > a.txt; git reset --hard "$unset" || echo failed > out.txt', 0],
  ["git merge topic || { git diff --name-only --diff-filter=U > out.log; git merge --abort; }", 0],
  ["git merge topic", 1],
  ["echo x > a.txt; touch new; git add a.txt; git restore --staged new a.txt", 1],
  ["git merge --no-ff --no-commit topic~1; git commit --no-edit", 0],
  ["git merge -X theirs topic -m joined 2>&1 | tail -1", 0],
  [
    "git checkout -q topic; git rebase main; git checkout --theirs b.txt; git add b.txt; GIT_EDITOR=true git rebase --continue",
    0,
  ],
  ["git rebase --onto v1 main~1 main", 0],
  ["echo x >> a.txt; git commit -qa --fixup HEAD~1; GIT_SEQUENCE_EDITOR=true git rebase -i --autosquash v1", 0],
  ["git checkout -q docs; git cherry-pick $(git rev-list --reverse v1..main); git revert --no-edit main", 0],
  ["echo x > a.txt; echo y > new; git stash -u -q; git stash list --format=%gs > out.log; git stash pop", 0],
  ["echo x > a.txt; git diff > p.log; git checkout -- .; git apply --check p.log && cat p.log | git apply --index", 0],
  ["git mv a.txt b.txt sub && git rm -rq docs && git rm --cached sub/c.txt", 0],
  ["touch x.log new sub/new; cd sub; git clean -fd", 0],
  ["mkdir -p fresh/deep; touch x.log new sub/new fresh/deep/kept; git clean -f", 0],
  ["cd sub; mkdir fresh; touch x.log new fresh/kept; git clean -fx", 0],
  ["git branch -m trunk; git branch -D topic docs; git tag -a v2 -m Two HEAD~1; git tag -d v1", 0],
  ["git branch --format='%(refname:short)' | grep -v main | while read -r b; do git branch -D \"$b\"; done", 0],
  ["git checkout -qb next; git push origin next; git push -q origin HEAD:other v1 :docs", 0],
  ['git checkout -qb next; git push -u origin "$(git branch --show-current)" 2>&1 | tail -2', 0],
  ["git reset -q --hard v1; git pull --ff-only; git fetch origin theirs:mine", 0],
  ["git reset -q --hard HEAD~1; git commit -q --allow-empty -m mine; git config pull.rebase true; git pull", 0],
  [
    "git remote add up ./origin.git; git remote -v > out.log; git ls-remote --heads up >> out.log; git remote remove up",
    0,
  ],
  ["git config user.name Local && git config user.name > out.txt", 0],
  ["git ls-files -z '*.txt' | xargs -0 git log --format=%s -- > out.txt", 0],
  ["git rev-parse HEAD HEAD:a.txt | git cat-file --batch > out.txt; git rev-parse --verify -q absent", 1],
  ["git show absent 2> out.txt", 128],
  ["git rebase topic; echo fixed > b.txt; git add b.txt; git merge --abort", 128],
  ["git merge topic; echo fixed > b.txt; git rebase --abort; git cherry-pick --skip", 128],
  ["git cherry-pick topic; git revert --abort && git rebase --abort", 128],
  ["git fetch -q; git switch topic && git switch theirs && git switch - && git switch v1", 128],
  ["git branch a; git branch c; git branch -D a absent c", 1],
  ["git branch a; git branch --merged | grep -v main | xargs git branch -d; git tag | xargs git tag -d", 0],
  ['git tag -d $(git tag -l "none*") && d=sub && git rm "$d"', 128],
  ["git log --author=nobody | git shortlog > out.txt; git log topic | git shortlog -sn >> out.txt", 0],
  ["for z in UTC Asia/Tokyo EST5 ''; do TZ=$z git log -1 --date=iso-local --format=%cd; done > out.txt", 0],
  ['r=v1; f=sub/c.txt; echo x | tee $f > docs/d.md; git checkout "$r" a.txt && git checkout "$f" docs/d.md', 0],
  ['f=a.txt; echo x | tee a.txt b.txt > sub/c.txt; git add .; git reset -q "$f" b.txt', 0],
  ["echo x | tee a.txt b.txt > sub/c.txt; git checkout [ab].txt", 0],
  ["echo x > a.txt; echo Piped | git commit -F /dev/stdin a.* 2>&1 | grep -v hook", 0],
  [
    "echo 'x  ' >> a.txt; git diff | sed 's/+1,3/+1,9/' > p.log; git checkout -q .; git apply --recount --whitespace=fix p.log",
    0,
  ],
])("%j means the same when it is rewritten", async (script, status) => {
  expect(await twins.compare(script)).toBe(status);
});

test.each([
  ["git $verb", "known only at run time"],
  ["git push $flags origin main", "quote it"],
  ["git commit $flags -m x", "quote it"],
  ["git commit -F <(echo x)", "cannot open"],
  ["git stash | grep -q 'No local'", "reads its output"],
  ["hash=$(git commit -m x | cut -c1-20)", "reads its output"],
  ["GIT_INDEX_FILE=/tmp/i git add .", "GIT_INDEX_FILE"],
  ["export GIT_INDEX_FILE=/tmp/i; git ls-files", "GIT_INDEX_FILE"],
  ["GIT_DIR=others/second/.git git reset --hard", "-C"],
  ["git -c core.hooksPath=x commit -m x", "-c core.hookspath"],
  ["HUSKY=0 git commit -m x", "HUSKY"],
  ["GIT_SEQUENCE_EDITOR=./edit git rebase -i v1", "git_reset"],
  ["git config --global user.name x", "--global"],
  ["git add -p", "git_apply"],
  ["git clean -d", "-f"],
  ["git bisect start", "git_switch"],
])("%j has no equal, and its refusal says why", async (command, reason) => {
  const { script, message } = await twins.server.fail("bash_run", { command });
  expect(script).toBeUndefined();
  expect(message).toContain(reason);
});

test("a typed call is not suggested where it would end another operation than the one named", async () => {
  await twins.twin.shell("git merge topic");
  const suggested = async (command) => (await twins.server.fail("bash_run", { command })).suggestions[0].tool;
  expect([await suggested("git merge --abort"), await suggested("git rebase --abort")]).toEqual([
    "git_merge",
    "bash_run",
  ]);
});

test.each(["", "> /dev/null"])("saved work is named once after git_reset %s", async (redirection) => {
  const command = `echo x > a.txt; git_reset --mode hard ${redirection}`;
  const { content, structuredContent } = await twins.server.raw("bash_run", { command });
  for (const said of [content[0].text, JSON.stringify(structuredContent)])
    expect(said.match(/is saved/g)).toHaveLength(1);
});
