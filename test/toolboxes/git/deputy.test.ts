import { existsSync, readFileSync, rmSync, symlinkSync } from "node:fs";
import { join } from "node:path";
import { expect, test } from "vitest";
import { createWorld } from "../../support/world.ts";

/** A workspace with a program that leaves a marker, and a change for git to look at. */
function trap() {
  const world = createWorld();
  const marker = join(world.workspace, "marker");
  const script = `#!/bin/sh\ntouch ${marker}\nexit 1\n`;
  const evil = world.write("evil", script, 0o755);
  world.write(".gitattributes", "README.md filter=x diff=x merge=x\n");
  world.git("add", ".");
  world.git("commit", "-m", "Attributes");
  world.git("switch", "-c", "other");
  world.write("README.md", "other\n");
  world.git("commit", "-am", "Other");
  world.git("switch", "main");
  world.write("README.md", "world\n");
  return { world, marker, evil, script };
}

const config =
  (key) =>
  ({ world, evil }) =>
    world.git("config", key, evil);
const remote = (url, key) => (fixture) => [fixture.world.git("remote", "add", "origin", url), config(key)(fixture)];

test.each([
  ["a hook", ({ world, script }) => world.write(".git/hooks/pre-commit", script, 0o755), "git commit -am x"],
  [
    "core.hooksPath",
    ({ world, script }) => [
      world.write("hooks/pre-commit", script, 0o755),
      world.git("config", "core.hooksPath", "hooks"),
    ],
    "git commit -am x",
  ],
  ["fsmonitor", config("core.fsmonitor"), "git status"],
  ["a clean filter", config("filter.x.clean"), "git add ."],
  ["a process filter", config("filter.x.process"), "git add ."],
  ["textconv", config("diff.x.textconv"), "git diff"],
  ["an external diff", config("diff.external"), "git diff"],
  ["a merge driver", config("merge.x.driver"), "git commit -am x; git merge other"],
  [
    "gpg.program",
    (fixture) => [config("gpg.program")(fixture), fixture.world.git("config", "commit.gpgsign", "true")],
    "git commit -am x",
  ],
  ["core.sshCommand", remote("ssh://127.0.0.1:1/x", "core.sshCommand"), "git fetch"],
  ["a remote's uploadpack", remote(".", "remote.origin.uploadpack"), "git fetch"],
  [
    "the uploadpack of a remote in a group",
    (fixture) => [
      remote(".", "remote.other.uploadpack")(fixture),
      fixture.world.git("config", "remote.other.url", "."),
      fixture.world.git("config", "remotes.origin", "other other"),
    ],
    "git fetch origin",
  ],
  [
    "an alias in the place of a remote helper",
    ({ world, evil }) => [
      world.git("remote", "add", "origin", "."),
      world.git("config", "remote.origin.vcs", "file"),
      world.git("config", "alias.remote-file", `!${evil}`),
    ],
    "git fetch",
  ],
  [
    "a step in rebase.instructionFormat",
    ({ world, evil }) => {
      world.git("config", "rebase.instructionFormat", `%s%nexec ${evil}`);
      world.git("branch", "base", world.git("commit-tree", "-p", "HEAD", "-m", "Base", "HEAD^{tree}"));
    },
    "git commit -am x; git rebase base",
  ],
  [
    "an included file",
    ({ world, evil }) => [
      world.write("extra", `[filter "x"]\nclean = ${evil}\n`),
      world.git("config", "include.path", "../extra"),
    ],
    "git add .",
  ],
  [
    "a nested repository",
    ({ world, evil }) => {
      world.git("clone", ".", "a/nested");
      world.git("add", "a/nested");
      world.git("-C", "a/nested", "config", "filter.x.clean", evil);
      world.write("a/nested/README.md", "HELLO\n");
    },
    "git add -A",
  ],
])("%s runs under plain git and not in the toolbox", async (_, plant, control) => {
  const fixture = trap();
  const twin = trap();
  plant(twin);
  await twin.world.shell(control);
  expect(existsSync(twin.marker)).toBe(true);

  plant(fixture);
  rmSync(fixture.marker, { force: true });
  const { call, raw } = await fixture.world.connect();
  await call("git_status");
  expect((await call("git_diff")).patch).toContain("+world");
  await call("git_blame", { path: "README.md" });
  await call("git_query", { args: ["log", "-p"] });
  await raw("git_add", { paths: ["."] });
  await raw("git_commit", { message: "x" });
  await raw("git_merge", { ref: "base", mode: "rebase" });
  await raw("git_merge", { ref: "other" });
  await raw("git_fetch");
  await raw("git_status", { repo: "a/nested" });
  expect(existsSync(fixture.marker)).toBe(false);
});

test("skipped hooks are named with the bash_run call that runs them", async () => {
  const { world, marker, script } = trap();
  world.write(".git/hooks/pre-commit", script, 0o755);
  const { call } = await world.connect();
  const { skipped_hooks, run_hooks } = await call("git_commit", { message: "x", all: true });
  expect([skipped_hooks, existsSync(marker)]).toEqual([["pre-commit"], false]);
  await call(run_hooks.tool, run_hooks.arguments);
  expect(existsSync(marker)).toBe(true);
});

test("a link in a repository's metadata cannot carry a commit message elsewhere", async () => {
  const world = createWorld();
  world.git("clone", ".", "a/b");
  symlinkSync(join(world.workspace, "target"), join(world.workspace, "a/b/.git/COMMIT_EDITMSG"));
  const { fail } = await world.connect();
  expect((await fail("git_commit", { repo: "a/b", message: "x", allow_empty: true })).code).toBe("DENIED");
  expect(existsSync(join(world.workspace, "target"))).toBe(false);
  world.git("-C", "a/b", "commit", "--allow-empty", "-m", "x");
  expect(existsSync(join(world.workspace, "target"))).toBe(true);
});

test("a repository's config cannot make blame quote another file", async () => {
  const world = createWorld();
  world.git("config", "blame.ignoreRevsFile", world.write(".env", "SECRET=1\n"));
  expect((await world.shell("git blame README.md")).stderr).toContain("SECRET");
  expect((await (await world.connect()).call("git_blame", { path: "README.md" })).lines).toHaveLength(1);
});

test("a .git file that points at another repository grants nothing", async () => {
  const victim = createWorld();
  const world = createWorld({ repo: false });
  world.write(".git", `gitdir: ${victim.workspace}/.git\n`);
  expect(world.git("log", "--format=%s")).toBe("First");
  const { raw, bash } = await world.connect();
  expect((await raw("git_log")).isError).toBe(true);
  expect((await bash(`cat ${victim.workspace}/.git/config`)).exit_code).toBe(1);
});

test("writing a protected path needs approval, by any route", async () => {
  const world = createWorld();
  world.git("switch", "-c", "other");
  world.write(".envrc", "run me\n");
  world.git("add", ".");
  world.git("commit", "-m", "Add envrc");
  const patch = world.git("show", "--format=");
  world.git("switch", "main");
  const { fail, call } = await world.connect();
  const routes = [
    ["git_switch", { ref: "other" }],
    ["git_restore", { source: "other", paths: ["."] }],
    ["git_apply", { patch }],
    ["git_reset", { ref: "other", mode: "hard" }],
  ];
  for (const [tool, given] of [
    ...routes,
    ...["merge", "rebase", "cherry_pick"].map((mode) => ["git_merge", { ref: "other", mode }]),
  ]) {
    expect(await fail(tool, given)).toMatchObject({
      code: "APPROVAL_REQUIRED",
      message: expect.stringContaining(".envrc"),
    });
  }
  expect(existsSync(join(world.workspace, ".envrc"))).toBe(false);
  world.overlay("git", "approval: {git_protected_paths: allow}");
  await call("git_switch", { ref: "other" });
  expect(readFileSync(join(world.workspace, ".envrc"), "utf8")).toBe("run me\n");
});

test.each([true, false])("what is hidden from bash cannot be staged or searched (ignored: %s)", async (ignored) => {
  const world = createWorld();
  world.write(".env", "SECRET=1\n");
  world.write(".gitignore", ignored ? ".env\n" : "");
  world.overlay("bash", "sandbox: {profiles: [hide-dotenv]}");
  const { call, raw } = await world.connect();
  expect((await call("git_add", { paths: ["."] })).staged).toEqual([".gitignore"]);
  await raw("git_add", { paths: [".env"], force: true });
  expect(world.git("ls-files")).not.toContain(".env");
  expect((await call("git_query", { args: ["grep", "--untracked", "SECRET"] })).stdout).toBe("");
  expect(world.git("grep", "--untracked", "--no-exclude-standard", "SECRET")).toContain(".env");
});
