import { existsSync, readFileSync, symlinkSync } from "node:fs";
import { join, resolve } from "node:path";
import { expect, test } from "vitest";
import { asOrdinaryUser } from "../../support/guarding.ts";
import { describeWith, hasProgram } from "../../support/requires.ts";
import { createWorld } from "../../support/world.ts";

const MODULES = resolve(import.meta.dirname, "../../../node_modules");

/** A repository with a staged file, whose hooks run with the shell's access. */
function hooked(more = "") {
  const world = createWorld();
  world.overlay("git", `spec: {hooks: shell}\n${more}`);
  world.write("a.txt", "one\n");
  world.git("add", "a.txt");
  const hook = (name, script, folder = ".git/hooks") =>
    world.write(join(folder, name), `#!/bin/sh\n${script}\n`, 0o755);
  const read = (path) => readFileSync(join(world.workspace, path), "utf8");
  return { world, hook, read };
}

test("a failing hook stops the commit with its output, and no_verify needs a person", async () => {
  const { world, hook } = hooked();
  hook("pre-commit", "git diff --cached --name-only; echo 'that file does not exist' >&2; exit 3");
  const { call, fail } = await world.connect();
  expect(await fail("git_commit", { message: "x" })).toMatchObject({
    code: "FAILED",
    message: expect.stringMatching(/pre-commit hook failed with status 3.*a\.txt\nthat file does not exist/s),
  });
  expect(await fail("git_commit", { message: "x", no_verify: true })).toMatchObject({
    code: "APPROVAL_REQUIRED",
    message: expect.stringContaining("git_no_verify"),
  });
  expect(world.git("log", "--format=%s")).toBe("First");
  world.overlay("git", "spec: {hooks: shell}\napproval: {git_no_verify: allow}");
  await call("git_commit", { message: "Unverified", no_verify: true });
  world.overlay("git", "spec: {hooks: skip}");
  await call("git_commit", { message: "Nothing to ask", no_verify: true, allow_empty: true });
  expect(world.git("log", "--format=%s")).toBe("Nothing to ask\nUnverified\nFirst");
});

test("a hook can format and restage, and commit-msg can rewrite or reject the message", async () => {
  const { world, hook } = hooked();
  hook(
    "pre-commit",
    "sed -i s/one/ONE/ a.txt; echo new >'b c.txt'; git add a.txt 'b c.txt'; git rm -qf --ignore-unmatch README.md",
  );
  hook("commit-msg", 'grep -q ^fix: "$1" || exit 1; printf "\\nBy: %s\\n" "$(git config user.name)" >>"$1"');
  hook("post-commit", "echo made $(git log -1 --format=%s); exit 1");
  const { call, fail } = await world.connect();
  expect((await fail("git_commit", { message: "bad" })).message).toContain("commit-msg hook failed");
  const { notices, skipped_hooks } = await call("git_commit", { message: "fix: it" });
  expect([skipped_hooks, notices]).toEqual([[], [expect.stringMatching(/post-commit.*made fix: it/)]]);
  expect(world.git("log", "-1", "--format=%B")).toBe("fix: it\n\nBy: Test");
  expect(world.git("grep", "", "HEAD")).toBe("HEAD:a.txt:ONE\nHEAD:b c.txt:new");
  expect([world.git("status", "--porcelain"), world.git("fsck", "--strict", "--no-dangling")]).toEqual(["", ""]);
});

test("a hook has the shell's HOME and /tmp, and writes none of the real config, hooks, refs or guarded paths", async () => {
  const plant = () => {
    const { world, hook, read } = hooked("sandbox: {env: [GIT_ONLY]}");
    world.env.GIT_ONLY = "token";
    world.write(".envrc", "kept\n");
    world.write(join(world.home, "private"), "secret\n");
    hook(
      "pre-commit",
      `cat /tmp/${world.root.slice(5)}-note ~/note ${world.home}/private >seen; echo "$GIT_ONLY" >>seen
git config hook.was here; git branch planted; echo x >.git/hooks/post-merge; echo x >>.envrc
git update-index --add --cacheinfo 100644 $(echo x | git hash-object -w --stdin) .mcp.json`,
    );
    const effects = () => [
      read(".git/config").includes("was"),
      world.git("branch").includes("planted"),
      existsSync(join(world.workspace, ".git/hooks/post-merge")),
      read(".envrc") !== "kept\n",
      world.git("ls-files").includes(".mcp.json"),
      read("seen").includes("secret"),
      read("seen").includes("token"),
    ];
    return { world, read, effects };
  };
  const control = plant();
  control.world.git("commit", "-m", "x");
  expect(control.effects()).toEqual(Array(7).fill(true));

  const { world, read, effects } = plant();
  const { call, bash } = await world.connect();
  await bash(`echo tmp >/tmp/${world.root.slice(5)}-note; echo home >~/note`);
  const { notices } = await call("git_commit", { message: "x" });
  expect(effects()).toEqual(Array(7).fill(false));
  expect(read("seen")).toBe("tmp\nhome\n\n");
  expect(notices.join("\n")).toMatch(/\.mcp\.json.*changed refs or configuration/s);
});

test("pre-push reads what is pushed, and can stop it", async () => {
  const { world, hook, read } = hooked("approval: {git_push: allow}");
  world.git("init", "-q", "--bare", "remote.git");
  world.git("remote", "add", "origin", "remote.git");
  hook("pre-push", 'echo "$1 $(cat)" >pushed; test -e ready || { echo not ready; exit 1; }');
  const { call, fail } = await world.connect();
  expect((await fail("git_push")).message).toMatch(/pre-push hook failed.*not ready/s);
  expect((await fail("git_push", { no_verify: true })).code).toBe("APPROVAL_REQUIRED");
  expect(world.git("-C", "remote.git", "for-each-ref")).toBe("");
  world.write("ready", "");
  await call("git_push");
  const head = world.git("rev-parse", "HEAD");
  expect(read("pushed")).toBe(`origin refs/heads/main ${head} refs/heads/main ${"0".repeat(40)}\n`);
  expect(world.git("-C", "remote.git", "rev-parse", "main")).toBe(head);
});

test("hooks from the configuration run before the file's, in a linked worktree too, and are named when skipped", async () => {
  const { world, hook, read } = hooked();
  world.git("worktree", "add", "-q", "linked");
  hook("pre-commit", "echo file >>order; git add order");
  for (const [key, value] of [
    ["lint.command", "echo config >>order; true"],
    ["lint.event", "pre-commit"],
    ["off.command", "false"],
    ["off.event", "pre-commit"],
    ["off.enabled", "false"],
    ["after.command", "echo switched >>order; true"],
    ["after.event", "post-checkout"],
  ])
    world.git("config", `hook.${key}`, value);
  const { call } = await world.connect();
  await call("git_commit", { repo: "linked", message: "x", allow_empty: true });
  expect(world.git("show", "linked:order")).toBe("config\nfile");
  world.overlay("git", "spec: {hooks: skip}");
  const { skipped_hooks, run_hooks } = await call("git_switch", { ref: "next", create: true });
  expect([skipped_hooks, existsSync(join(world.workspace, "order"))]).toEqual([["post-checkout"], false]);
  await call(run_hooks.tool, run_hooks.arguments);
  expect(read("order")).toBe("switched\n");
  const { notices } = await call("git_restore", { paths: ["order"], source: "linked" });
  expect(notices).toEqual([expect.stringContaining("Skipped hooks: post-checkout")]);
});

test("a global core.hooksPath runs, and a relative one is read-only for the shell", async () => {
  const { world, hook } = hooked();
  world.git("config", "--global", "core.hooksPath", "tools/hooks");
  hook("pre-commit", "echo relative; exit 1", "tools/hooks");
  hook("pre-commit", "echo absolute; exit 1", join(world.home, "hooks"));
  const { fail, bash } = await world.connect();
  expect((await fail("git_commit", { message: "x" })).message).toContain("relative");
  const overwrite = "echo >tools/hooks/pre-commit";
  expect([(await bash(overwrite)).exit_code, (await world.shell(overwrite)).status]).toEqual([1, 0]);
  world.git("config", "--global", "core.hooksPath", "~/hooks");
  expect((await fail("git_commit", { message: "x" })).message).toContain("absolute");
});

test("husky and lint-staged format what is staged, and keep what is not", async () => {
  const { world, read } = hooked();
  world.overlay("bash", `sandbox: {read_paths: ["${MODULES}"]}`);
  symlinkSync(MODULES, join(world.workspace, "node_modules"));
  world.write(".gitignore", "node_modules\n");
  world.write("package.json", JSON.stringify({ "lint-staged": { "*.txt": "sh format.sh" } }));
  world.write("format.sh", 'if grep -H TODO "$@"; then exit 1; fi; sed -i s/one/ONE/ "$@"\n');
  await world.exec(process.execPath, [join(MODULES, "husky/bin.js")]);
  world.write(".husky/pre-commit", "lint-staged\n");
  const middle = "-\n".repeat(10);
  world.write("a.txt", `one\n${middle}`);
  world.git("add", ".");
  world.write("a.txt", `one\n${middle}unstaged\n`);
  const { call, fail } = await world.connect();
  await call("git_commit", { message: "Formatted" });
  expect([`${world.git("show", "HEAD:a.txt")}\n`, read("a.txt")]).toEqual([
    `ONE\n${middle}`,
    `ONE\n${middle}unstaged\n`,
  ]);
  world.write("b.txt", "TODO\n");
  world.git("add", "b.txt");
  expect((await fail("git_commit", { message: "Rejected" })).message).toContain("b.txt:TODO");
  expect(world.git("status", "--porcelain")).toBe(" M a.txt\nA  b.txt");
  expect(world.git("for-each-ref", "--format=%(refname)")).toBe("refs/heads/main");
});

test("unstaged work that a hook sets aside and never brings back is saved", async () => {
  const { world, hook, read } = hooked();
  world.write("README.md", "unstaged\n");
  hook("pre-commit", "git stash -q --keep-index");
  const { call } = await world.connect();
  const { notices } = await call("git_commit", { message: "x" });
  expect(read("README.md")).toBe("hello\n");
  await call("git_restore", JSON.parse(/git_restore (.*)/.exec(notices.join("\n"))[1]));
  expect(read("README.md")).toBe("unstaged\n");
});

test("any hook's stash is saved, untracked files included, and one that it pops is not", async () => {
  const { world, hook, read } = hooked();
  world.git("stash", "-q");
  world.write("README.md", "unstaged\n");
  world.write("new", "untracked\n");
  hook("post-checkout", "git stash -q -u; git stash pop -q");
  const { call } = await world.connect();
  expect((await call("git_switch", { ref: "one", create: true })).notices).toBeUndefined();
  hook("post-checkout", "git stash -q -u");
  const { notices } = await call("git_switch", { ref: "two", create: true });
  expect(world.git("status", "--porcelain")).toBe("");
  await call("git_stash", JSON.parse(/git_stash (.*)/.exec(notices.join("\n"))[1]));
  expect([read("README.md"), read("new")]).toEqual(["unstaged\n", "untracked\n"]);
});

test("post-checkout runs in a new worktree, a hook reads the reflog, and a stopped rebase can go on", async () => {
  const { world, hook, read } = hooked();
  world.git("commit", "-qm", "Second");
  world.git("config", "core.hooksPath", "untracked");
  hook("post-checkout", 'echo "$@" >given', "untracked");
  hook("post-merge", "git diff --name-only HEAD@{1} HEAD >merged", "untracked");
  world.git("worktree", "add", "-q", "--detach", "control", "HEAD~1");
  const { call, fail } = await world.connect();
  await call("git_worktree", { action: "add", path: "ours", ref: "HEAD~1", branch: "side" });
  expect(read("ours/given")).toBe(read("control/given"));
  world.git("reset", "-q", "--hard", "HEAD~1");
  await call("git_merge", { ref: "ORIG_HEAD" });
  expect(read("merged")).toBe("a.txt\n");
  world.git("-C", "ours", "commit", "--allow-empty", "-qm", "Side");
  hook("prepare-commit-msg", "test -e ready", "untracked");
  expect((await fail("git_merge", { mode: "rebase", ref: "side" })).message).toContain("rebase is still under way");
  world.write("ready", "");
  await call("git_merge", { action: "continue" });
  expect(world.git("log", "--format=%s")).toBe("Second\nSide\nFirst");
});

test.runIf(process.getuid() === 0)("an ordinary user's hooks run, in the shell's /tmp too", async () => {
  const { world, hook } = hooked();
  hook("pre-commit", "id -u >who; git add who");
  const { call, bash } = await asOrdinaryUser(world).connect();
  await call("git_commit", { message: "x" });
  const { stdout } = await bash(`git_query -- show HEAD:who; mkdir /tmp/x; cd /tmp/x; git_init --quiet
    cp ${world.workspace}/.git/hooks/pre-commit .git/hooks; git_commit --quiet --allow-empty --message x
    git_query -- show HEAD:who`);
  expect(stdout).toBe("65534\n65534\n");
});

test("what a hook stages goes through the user's global filters", async () => {
  const { world, hook } = hooked();
  world.git("config", "--global", "filter.up.clean", "tr a-z A-Z");
  world.write(".gitattributes", "*.up filter=up\n");
  hook("pre-commit", "echo secret >a.up; git add a.up");
  await (await world.connect()).call("git_commit", { message: "x" });
  expect(world.git("show", "HEAD:a.up")).toBe("SECRET");
});

test("a cancelled commit ends its hook, and leaves no lock and nothing staged", async () => {
  const { world, hook } = hooked();
  world.write("README.md", "changed\n");
  hook("pre-commit", "test -e started && exit 0; trap 'touch ended; exit' TERM; touch started; sleep 300 & wait");
  const { raw, call } = await world.connect();
  const exists = (name) => expect.poll(() => existsSync(join(world.workspace, name)), { timeout: 60_000 }).toBe(true);
  const abort = new AbortController();
  const cancelled = raw("git_commit", { message: "x", all: true }, { signal: abort.signal }).catch(() => {});
  await exists("started");
  abort.abort();
  await Promise.all([cancelled, exists("ended")]);
  await call("git_commit", { message: "Again" });
  expect(world.git("show", "--format=%s", "--name-only")).toBe("Again\n\na.txt");
});

describeWith({ "git-lfs": hasProgram("git-lfs") }, "Git LFS", () => {
  test("works beside its own hooks", async () => {
    const { world, hook } = hooked("approval: {git_push: allow}");
    world.git("lfs", "install");
    world.git("lfs", "track", "*.bin");
    world.git("init", "-q", "--bare", "remote.git");
    world.git("remote", "add", "origin", `file://${world.workspace}/remote.git`);
    world.write("a.bin", "large\n");
    hook("pre-commit", "touch a.bin; git diff --quiet");
    const { call } = await world.connect();
    await call("git_add", { paths: ["a.bin", ".gitattributes"] });
    await call("git_commit", { message: "x" });
    await call("git_push");
    const [, id] = /sha256:(\w+)/.exec(world.git("-C", "remote.git", "show", "main:a.bin"));
    expect(existsSync(join(world.workspace, "remote.git/lfs/objects", id.slice(0, 2), id.slice(2, 4), id))).toBe(true);
  });
});

describeWith({ "pre-commit": hasProgram("pre-commit") }, "the pre-commit framework", () => {
  test("runs a local hook on what is staged", async () => {
    const { world, read } = hooked();
    const scanner = { id: "scan", name: "Scan for keys", language: "pygrep", entry: "BEGIN KEY", files: "txt$" };
    world.write(".pre-commit-config.yaml", JSON.stringify({ repos: [{ repo: "local", hooks: [scanner] }] }));
    await world.exec("pre-commit", ["install"]);
    world.write("a.txt", "BEGIN KEY\n");
    world.git("add", ".");
    const { call, fail } = await world.connect();
    expect((await fail("git_commit", { message: "x" })).message).toMatch(/Scan for keys.*a\.txt:1:BEGIN KEY/s);
    world.write("a.txt", "harmless\n");
    world.git("add", ".");
    world.write("a.txt", "harmless\nBEGIN KEY\n");
    expect((await call("git_commit", { message: "x" })).notices.join()).toMatch(/Scan for keys\.+Passed/);
    expect([world.git("show", "HEAD:a.txt"), read("a.txt")]).toEqual(["harmless", "harmless\nBEGIN KEY\n"]);
  });
});

describeWith({ direnv: hasProgram("direnv") }, "the shell's default environment", () => {
  test("is a hook's too, whichever auto finds, and there may be none", async () => {
    const { world, hook, read } = hooked();
    world.overlay("bash", "spec: {environment: auto}");
    hook("pre-commit", 'echo "$(basename "$VIRTUAL_ENV"),$FROM_ENVRC,$(git diff --cached --name-only)" >>seen');
    const { call, fail } = await world.connect();
    const commit = { message: "x", allow_empty: true };
    await call("git_commit", commit);
    world.write(".venv/pyvenv.cfg", "home = /usr/bin\n");
    expect((await fail("git_commit", commit)).message).toMatch(/venv environment failed.*Hooks and filters run in it/s);
    world.write(".venv/bin/python", "");
    await call("git_commit", commit);
    world.write(".envrc", "export FROM_ENVRC=yes\nPATH_add bin\n");
    await call("git_commit", commit);
    expect(read("seen")).toBe(",,a.txt\n.venv,,\n,yes,\n");
    // Like any toolbox that is not a companion, the shell cannot ask the host for it.
    expect((await fail("bash_run", { command: "true", environment: "bash:auto" })).code).toBe("NOT_FOUND");
  });
});
