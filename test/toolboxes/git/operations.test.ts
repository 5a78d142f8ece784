import { expect, test } from "vitest";
import { sharedServer } from "./shared-server.ts";

const fresh = sharedServer((world) =>
  world.overlay(
    "bash",
    'sandbox: {protect_paths: ["${WORKSPACE}/*/.mcp.json", "${WORKSPACE}/*/wt/*/.mcp.json", "${WORKSPACE}/*/guarded/b"]}',
  ),
);
const COMMIT = 'c() { echo "$2" > "$1"; git add "$1"; git commit -qm "${3:-$2}"; }; ';
const subjects = (repo) => repo.sh("git log --format=%s").split("\n");

test("a commit takes paths, a file, another's message, an author and a fixup, which a rebase folds in", async () => {
  const repo = fresh({ a: "a\n", b: "b\n" });
  repo.sh("echo 1 > a; echo 1 > b; git add b; echo 'From a file' > .git/../msg");
  await repo.call("git_commit", {
    paths: ["a"],
    file: "msg",
    author: "Ann <ann@example.com>",
    date: "2020-01-02T03:04:05Z",
  });
  expect(repo.sh("git show --format='%s %an %as' --name-only")).toBe("From a file Ann 2020-01-02\n\na");
  await repo.call("git_commit", { reuse: "HEAD", committer: "Bo <bo@example.com>" });
  expect(repo.sh("git log -1 --format='%s %an %cn'")).toBe("From a file Ann Bo");
  repo.sh("git commit -q --amend -m Second; echo 2 > a");
  await repo.call("git_commit", { fixup: "HEAD~1", all: true });
  repo.write("b", "uncommitted\n");
  await repo.call("git_merge", { mode: "rebase", ref: "HEAD~3", autosquash: true, autostash: true });
  expect([subjects(repo), repo.sh("git show HEAD~1:a"), repo.read("b")]).toEqual([
    ["Second", "From a file", "First"],
    "2",
    "uncommitted\n",
  ]);
});

test("a rebase moves a named branch onto another base, and picks take several commits", async () => {
  const repo = fresh();
  repo.sh(`${COMMIT}git switch -qc base; c x X; git switch -qc top; c y Y; c z Z; git switch -q main; c m M`);
  await repo.call("git_merge", { mode: "rebase", onto: "main", refs: ["base", "top"] });
  expect(subjects(repo)).toEqual(["Z", "Y", "M", "First"]);
  await repo.call("git_switch", { ref: "main" });
  await repo.call("git_merge", { mode: "cherry_pick", refs: ["base", "top"], record_origin: true });
  expect(subjects(repo)).toEqual(["Z", "X", "M", "First"]);
  expect(repo.sh("git log -1 --format=%b")).toContain("cherry picked from");
  expect((await repo.fail("git_merge", { ref: "top", onto: "base" })).code).toBe("INVALID_ARGUMENT");
});

test("a conflict gives git's status and the next step, and prefer settles it", async () => {
  const repo = fresh();
  repo.sh(`${COMMIT}git switch -qc other; c a.txt theirs; git switch -q main; c a.txt ours`);
  expect(await repo.call("git_merge", { ref: "other" })).toMatchObject({
    exit_code: 1,
    next_step: expect.stringContaining("continue"),
  });
  await repo.call("git_merge", { action: "abort" });
  repo.sh("git diff main~1 other > p");
  expect(await repo.call("git_apply", { file: "p", three_way: true })).toMatchObject({
    exit_code: 1,
    conflicts: ["a.txt"],
  });
  repo.sh("git reset -q --hard");
  expect((await repo.call("git_merge", { ref: "other", prefer: "theirs" })).exit_code).toBeUndefined();
  expect(repo.read("a.txt")).toBe("theirs\n");
});

test("a rebase with prefer that stops can go on", async () => {
  const repo = fresh();
  repo.sh(`${COMMIT}git switch -qc other; git rm -q a.txt; git commit -qm Gone; git switch -q main; c a.txt ours`);
  expect((await repo.call("git_merge", { mode: "rebase", ref: "other", prefer: "ours" })).conflicts).toEqual(["a.txt"]);
  await repo.call("git_add", { paths: ["a.txt"] });
  await repo.call("git_merge", { action: "continue" });
  expect(subjects(repo)).toEqual(["ours", "Gone", "First"]);
});

test("branches are renamed, reset, forced and orphaned, and a tag is moved", async () => {
  const repo = fresh();
  repo.sh(`${COMMIT}git tag v1; c a.txt two; git branch old; echo work > a.txt`);
  await repo.call("git_branch", { rename_to: "trunk" });
  expect((await repo.call("git_tag", { name: "v1", force: true })).previous).toBe(repo.sh("git rev-parse HEAD~1"));
  const forced = await repo.call("git_switch", { ref: "old", reset: true, start: "trunk~1", force: true });
  expect([repo.read("a.txt"), repo.sh(`git show ${forced.saved_ref}:a.txt`)]).toEqual(["a\n", "work"]);
  repo.write("a.txt", "again\n");
  await repo.call("git_switch", { ref: "a.txt", or_path: true });
  await repo.call("git_switch", { ref: "kept", orphan: "keep" });
  expect(repo.sh("git status -sb")).toBe("## No commits yet on kept\nA  a.txt");
  await repo.call("git_switch", { ref: "trunk", force: true });
  await repo.call("git_switch", { ref: "bare", orphan: "empty" });
  expect(repo.sh("ls")).toBe("");
});

test("a stash keeps the index, comes back by name, and outlives clear", async () => {
  const repo = fresh({ a: "a\n", b: "b\n" });
  repo.sh("echo 1 > a; git add a; echo 1 > b");
  await repo.call("git_stash", { keep_index: true });
  expect(repo.sh("git status --short; git reset -q --hard")).toBe("M  a");
  const { summary } = await repo.call("git_stash", { action: "clear" });
  await repo.call("git_stash", { action: "apply", name: /\S+\^1/.exec(summary)[0], staged: true });
  expect(repo.sh("git stash list; git status --short")).toBe("M  a\n M b");
});

test("rm and mv do what git does, and save what force overrides", async () => {
  const repo = fresh({ a: "a\n", b: "b\n", "d/c": "c\n" });
  repo.sh("echo edited > a; echo new > n; echo mine > d/b");
  expect((await repo.fail("git_rm", { paths: ["a"] })).message).toContain("set force");
  expect(repo.sh(`git show ${(await repo.call("git_rm", { paths: ["a"], force: true })).saved_ref}:a`)).toBe("edited");
  expect(repo.sh(`git show ${(await repo.call("git_mv", { paths: ["b", "d"], force: true })).saved_ref}:d/b`)).toBe(
    "mine",
  );
  await repo.call("git_rm", { paths: ["d/c"], cached: true });
  await repo.call("git_add", { paths: ["n"], intent: true });
  expect(repo.sh("git status --short")).toBe("D  a\nR  b -> d/b\nD  d/c\n A n\n?? d/c");
  for (const to of ["../.mcp.json", ".git/hooks/pre-commit"]) await repo.fail("git_mv", { paths: ["d/b", to] });
  expect((await repo.fail("git_mv", { paths: ["d", "guarded"] })).code).toBe("APPROVAL_REQUIRED");
});

test("config sets only listed keys, and no value that would stop git", async () => {
  const repo = fresh();
  await repo.call("git_config", { key: "user.name", value: "-Ann" });
  expect(repo.sh("git config user.name")).toBe("-Ann");
  for (const key of ["core.hooksPath", "alias.x", "include.path", "remote.origin.url"])
    expect((await repo.fail("git_config", { key, value: "x" })).code).toBe("DENIED");
  for (const key of [
    "core.autocrlf",
    "push.default",
    "diff.algorithm",
    "merge.conflictStyle",
    "pull.rebase",
    "commit.gpgsign",
    "gc.auto",
  ])
    await repo.fail("git_config", { key, value: "nonsense" });
  await repo.call("git_config", { key: "user.name", unset: true });
  expect(repo.sh("git status --short; git config user.name")).toBe("Test");
});

test("a nested repository with no commit does not stop add, and can be moved and removed whole", async () => {
  const repo = fresh();
  const inner = `${repo.top}/tools/inner`;
  await repo.call("git_init", { repo: inner });
  repo.sh("echo x > tools/note; echo one > tools/inner/f");
  expect(await repo.call("git_add", { paths: ["."] })).toMatchObject({
    staged: ["tools/note"],
    notices: [expect.stringContaining("tools/inner")],
  });
  repo.sh("cd tools/inner; git add f; git commit -qm Inner; echo two > f");
  await repo.call("git_mv", { paths: ["tools", "kit"] });
  expect(repo.sh("git ls-files")).toBe("a.txt\nkit/note");
  expect((await repo.call("git_log", { repo: `${repo.top}/kit/inner` })).commits[0].subject).toBe("Inner");
  expect((await repo.fail("git_rm", { paths: ["kit/inner"] })).message).toContain("set force");
  const { saved_ref } = await repo.call("git_rm", { paths: ["kit/inner"], force: true });
  expect(repo.sh("ls kit")).toBe("note");
  await repo.call("git_restore", { source: saved_ref, paths: ["kit"] });
  await repo.call("git_clone", { url: "kit/inner.bundle", path: "again" });
  expect([repo.read("kit/inner/f"), repo.read("again/f")]).toEqual(["two\n", "one\n"]);
});

test("with no repository around it, a removed one leaves a bundle that holds its files", async () => {
  const repo = fresh();
  repo.write("untracked", "mine\n");
  const { notices } = await repo.call("git_rm", { repo: ".", paths: [repo.top], force: true });
  expect(repo.read("a.txt")).toBeUndefined();
  for (const [, tool, given] of notices.join("\n").matchAll(/(git_\w+) (\{.*\})/g))
    await repo.call(tool, { repo: ".", ...JSON.parse(given) });
  expect((await repo.world.shell(`cd ${repo.top}-history; cat a.txt untracked`)).stdout).toBe("a\nmine\n");
});

test("a script that removes a nested repository is told only of the save that remains", async () => {
  const repo = fresh();
  repo.sh("git init -q inner; echo 1 > inner/f");
  const command = `cd ${repo.top}; git_rm --quiet --force -- inner`;
  const { notices } = await repo.call("bash_run", { repo: undefined, command });
  expect(notices.join().match(/refs\/toolcrib\/saved\/[\w-]+/g)).toEqual([
    repo.sh("git for-each-ref --format='%(refname)' refs/toolcrib"),
  ]);
});

test("squash marks a commit for autosquash, with or without a message", async () => {
  const repo = fresh();
  await repo.call("git_commit", { squash: "HEAD", message: "More", allow_empty: true });
  await repo.call("git_commit", { squash: "HEAD~1", allow_empty: true });
  expect(repo.sh("git log -2 --format=%B")).toBe("squash! First\n\nsquash! First\n\nMore");
});

test("a worktree is added, moved and removed with its work saved, and prune spares one out of sight", async () => {
  const repo = fresh({ "a.txt": "a\n", ".mcp.json": "{}\n" });
  repo.sh(`git worktree add -q ${repo.world.root}/elsewhere`);
  expect((await repo.call("git_worktree", { action: "add", path: "wt/fix", branch: "fix" })).branch).toBe("fix");
  const move = { action: "move", path: "wt/fix", to: "wt/moved" };
  expect((await repo.fail("git_worktree", move)).code).toBe("APPROVAL_REQUIRED");
  repo.sh("rm wt/fix/.mcp.json");
  await repo.call("git_worktree", move);
  repo.write("wt/moved/new", "work\n");
  expect((await repo.fail("git_worktree", { action: "remove", path: "wt/moved" })).message).toContain("set force");
  const { saved_ref } = await repo.call("git_worktree", { action: "remove", path: "wt/moved", force: true });
  expect(repo.sh(`git show ${saved_ref}:new`)).toBe("work");
  repo.sh("git worktree add -q --detach wt/gone; rm -r wt/gone");
  expect((await repo.call("git_worktree", { action: "prune" })).summary).toContain("wt/gone");
  expect(repo.sh("git worktree list")).toMatch(/^.*\[main\]\n.*\[elsewhere\]$/);
  repo.sh("git switch -q fix; echo 1 > .mcp.json; git commit -qam Servers; git switch -q main");
  expect((await repo.fail("git_worktree", { action: "add", path: "wt/x", ref: "fix" })).code).toBe("APPROVAL_REQUIRED");
});
