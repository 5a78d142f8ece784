import { join, relative } from "node:path";
import { afterAll, beforeAll, expect, test } from "vitest";
import { suggest } from "../../../toolboxes/git/suggest/suggest.ts";
import { createWorld } from "../../support/world.ts";

let world: ReturnType<typeof createWorld>;
let server: Awaited<ReturnType<typeof world.connect>>;
beforeAll(async () => {
  world = createWorld({ shared: true });
  world.write("sub/file", "");
  world.git("branch", "topic");
  server = await world.connect();
});
afterAll(() => world.dispose());

test.each([
  ["git status", [["git_status", {}]]],
  ["git log -n 5 --oneline", [["git_log", { limit: 5 }]]],
  [
    'git add -A && git commit -m "fix it"',
    [
      ["git_add", { paths: ["."] }],
      ["git_commit", { message: "fix it" }],
    ],
  ],
  ["git checkout topic", [["git_switch", { ref: "topic" }]]],
  ["git checkout README.md", [["git_restore", { paths: ["README.md"] }]]],
  ["git -C sub status", [["git_status", { repo: "sub" }]]],
  ["cd sub && git add -A", [["git_add", { paths: [".."], repo: "sub" }]]],
  [
    "git commit -m \"$(cat <<'EOF'\nOne\n\n$two `three`\nEOF\n)\"",
    [["git_commit", { message: "One\n\n$two `three`" }]],
  ],
  ["git log --graph -3", [["git_query", { args: ["log", "--graph", "-3"] }]]],
  ["git clean -nd", [["git_query", { args: ["clean", "-nd"] }]]],
  ["git stash show -p 1", [["git_show", { ref: "stash@{1}" }]]],
  ["git blame -L 3,+2 README.md", [["git_blame", { path: "README.md", start: 3, end: 4 }]]],
  ["git merge -", [["git_merge", { ref: "@{-1}" }]]],
  ["git revert", []],
  ["git push -d origin", []],
  ["git branch -r topic", []],
  ["git show README.md", [["git_query", { args: ["show", "README.md"] }]]],
  ["git show main..topic", [["git_query", { args: ["show", "main..topic"] }]]],
  ["cd sub && git show HEAD:../README.md", [["git_show", { ref: "HEAD", path: "../README.md", repo: "sub" }]]],
  ["git diff main:a.txt topic:a.txt", [["git_query", { args: ["diff", "main:a.txt", "topic:a.txt"] }]]],
  ["git worktree list", [["git_refs", {}]]],
  ["git add '*.ts'", [["git_add", { paths: ["*.ts"] }]]],
  ["git commit --no-verify -m x --author=y", [["git_commit", { message: "x", author: "y", no_verify: true }]]],
  ["git pull", [["git_fetch", { pull: "config" }]]],
  ["git pull --no-rebase", [["git_fetch", { pull: "merge" }]]],
  ["git rev-parse HEAD", [["git_query", { args: ["rev-parse", "HEAD"] }]]],
])("%j suggests its calls", async (command, calls) => {
  const error = await server.fail("bash_run", { command });
  expect(error.suggestions).toEqual(calls.map(([tool, given]) => ({ tool, arguments: given })));
});

test.each([
  ["git add -p README.md", "git_add", "-p"],
  ["git commit -m x --trailer=y", "git_commit", "--trailer=y"],
])("%j names the nearest tool and what did not carry over", async (command, tool, lost) => {
  const { suggestions, message } = await server.fail("bash_run", { command });
  expect(suggestions).toEqual([]);
  expect(message).toContain(`The nearest is ${tool}, but this does not carry over: ${lost}.`);
});

const adviceFor = (line, more = {}) =>
  suggest(
    { binary: "git", args: line.split(" "), dynamic: [], globs: [], cwd: ".", env: {}, ...more },
    { workspace: world.workspace, facts: {} },
  );

test("a command meant for another folder is never offered on the workspace", () => {
  const reposOf = (...given) => adviceFor(...given).calls.map((call) => call.arguments.repo);
  expect(reposOf("reset --hard", { cwd: relative(world.workspace, "/tmp/x") })).toEqual(["/tmp/x"]);
  expect(reposOf("-C ../second reset --hard")).toEqual([join(world.root, "second")]);
  expect(reposOf("-C sub init /tmp/y")).toEqual(["/tmp/y"]);
  for (const advice of [
    adviceFor("reset --hard", { cwd: undefined }),
    adviceFor("-C $other reset --hard", { dynamic: [1] }),
    adviceFor("--git-dir=../second/.git reset --hard"),
    adviceFor("reset --hard", { env: { GIT_DIR: "../second/.git" } }),
  ]) {
    expect(advice.calls).toEqual([]);
    expect(advice.note).not.toContain('{"mode":"hard"}');
  }
});

test("where refs are in a reftable, the call itself tells a branch from a file", () => {
  for (const path of ["table/.git/reftable/tables.list", "table/docs/file"]) world.write(path, "");
  expect(adviceFor("-C table checkout docs").calls).toEqual([
    { tool: "git_switch", arguments: { ref: "docs", or_path: true, repo: "table" } },
  ]);
  expect(adviceFor("-C table log docs").calls[0]?.tool).toBe("git_query");
});

test("suggested calls have the effect of real git on a twin repository", async () => {
  const [real, twin] = [createWorld(), createWorld()];
  const { call, fail } = await twin.connect();
  const state = (each) =>
    each.shell(
      "git status --porcelain -b; git log --topo-order --format='%T %s'; git for-each-ref --format='%(refname)' refs/heads refs/tags; git stash list --format=%T; cat *",
    );
  const steps = [
    ["echo 1 > a; echo 2 > b", "git add -A && git commit -m one -m two"],
    ["echo 3 > a", "git checkout a"],
    ["echo 4 > a", "git checkout -b topic && git commit -am four"],
    ["echo 5 > b; echo 6 > c", "git stash -u"],
    ["", "git checkout - && git merge --no-ff topic -m joined"],
    ["", "git stash pop && git add b c && git reset HEAD c"],
    ["", "git commit --amend --no-edit && git tag -a v1 -m first"],
    ["", "git clean -fd && git checkout HEAD~1 -- a"],
    ["", "git reset --hard && git branch -D topic"],
    ["echo 7 > a", "git commit -qam seven && git revert --no-edit HEAD"],
    ["echo 8 > d", "git add d && git checkout HEAD~1 -- ."],
    ["", "git reset --soft HEAD~1 && git rm --cached b"],
    ["", "git restore --staged . && git branch -m main trunk"],
  ];
  for (const [edit, command] of steps) {
    await Promise.all([real.shell(edit), twin.shell(edit)]);
    expect((await real.shell(command)).status, command).toBe(0);
    for (const next of (await fail("bash_run", { command })).suggestions) await call(next.tool, next.arguments);
    expect((await state(twin)).stdout, command).toBe((await state(real)).stdout);
  }
});
