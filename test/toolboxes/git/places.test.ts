import { existsSync, readFileSync } from "node:fs";
import { join } from "node:path";
import { expect, test } from "vitest";
import { createWorld } from "../../support/world.ts";

const subjects = async (call, repo) => (await call("git_query", { repo, args: ["log", "--format=%s"] })).stdout;

test("a repository in the shell's /tmp or HOME is worked on there, and never the workspace in its place", async () => {
  const world = createWorld();
  const { call, fail, bash } = await world.connect();
  const home = (await bash("echo -n ~")).stdout;
  for (const [repo, real] of [
    ["/tmp/x", "/tmp/x"],
    ["~/x", `${home}/x`],
  ]) {
    expect(await call("git_init", { repo })).toMatchObject({ repo: real, branch: "main" });
    await bash(`echo one >${repo}/a; echo From a file >/tmp/msg`);
    await call("git_add", { repo, paths: ["."] });
    await call("git_commit", { repo, file: "/tmp/msg" });
    const { stdout } = await call("git_query", { repo, args: ["log", "--format=%s by %an"] });
    expect([stdout, (await bash(`rm -r ${repo}`)).exit_code]).toEqual(["From a file by Test\n", 0]);
  }
  world.write("README.md", "uncommitted\n");
  world.git("init", "-q", "../unshared");
  for (const repo of ["/tmp", "/tmp/x", "~", "../unshared", world.home])
    expect((await fail("git_reset", { repo, mode: "hard" })).code).toMatch(/NOT_FOUND|DENIED/);
  expect((await fail("git_init", { repo: "../beside" })).message).toContain("toolcrib grant bash --write");
  expect([world.git("status", "--porcelain"), (await bash("ls -A /tmp | grep -v ^tc-")).stdout]).toEqual([
    " M README.md",
    "msg\n",
  ]);
});

test("a message or a patch is read with the shell's access", async () => {
  const world = createWorld();
  const secret = world.write(join(world.home, ".gitconfig"), "[user]\nname = Private\nemail = p@example.com\n");
  const { call, fail, bash } = await world.connect();
  await bash(
    "echo Patched >/tmp/msg; printf -- '--- a/README.md\\n+++ b/README.md\\n@@ -1 +1 @@\\n-hello\\n+bye\\n' >/tmp/p",
  );
  await call("git_apply", { file: "/tmp/p", stage: true });
  expect((await fail("git_commit", { file: secret })).code).toBe("NOT_FOUND");
  await call("git_commit", { file: "/tmp/msg" });
  expect(world.git("show", "--format=%s", "--word-diff")).toMatch(/^Patched.*hello.*bye/s);
  world.git("commit", "--allow-empty", "-F", secret);
  expect(world.git("log", "-1")).toContain("[user]");
});

test("a scratch repository's programs have the shell's access and no more", async () => {
  const world = createWorld();
  world.overlay("git", "spec: {hooks: run}");
  const hook = `#!/bin/sh\necho ran; echo '# planted' >>${world.workspace}/.git/config; touch ${world.workspace}/ran\n`;
  const planted = () => readFileSync(join(world.workspace, ".git/config"), "utf8").includes("planted");
  world.write("hook", hook, 0o755);
  const { call, bash } = await world.connect();
  await call("git_init", { repo: "/tmp/x" });
  await bash("cp hook /tmp/x/.git/hooks/pre-commit");
  await call("git_commit", { repo: "/tmp/x", message: "x", allow_empty: true });
  expect([existsSync(join(world.workspace, "ran")), planted()]).toEqual([true, false]);
  await world.shell("./hook");
  expect(planted()).toBe(true);
});

test("a clone or a worktree in /tmp works, and its commits can be fetched back", async () => {
  const world = createWorld();
  world.overlay("git", "approval: {git_push: allow}");
  const { call, fail, bash } = await world.connect();
  expect((await call("git_clone", { url: ".", path: "/tmp/copy" })).repo).toBe("/tmp/copy");
  await call("git_switch", { repo: "/tmp/copy", ref: "idea", create: true });
  await call("git_commit", { repo: "/tmp/copy", message: "Idea", allow_empty: true });
  expect((await fail("git_push", { repo: "/tmp/copy" })).message).toContain("git_fetch");
  await call("git_fetch", { remote: "/tmp/copy", refs: ["idea:idea"] });
  await call("git_clone", { url: "/tmp/copy", path: "inside" });
  expect([world.git("log", "--format=%s", "idea"), await subjects(call, "inside")]).toEqual([
    "Idea\nFirst",
    "Idea\nFirst\n",
  ]);

  const added = await call("git_worktree", { action: "add", path: "/tmp/base", ref: "idea~1" });
  expect([added.path, added.notices]).toEqual(["/tmp/base", [expect.stringContaining("is a clone")]]);
  expect((await bash("cat /tmp/base/README.md")).stdout).toBe("hello\n");
  await call("git_worktree", { action: "remove", path: "/tmp/base" });
  await call("git_worktree", { action: "add", path: "/tmp/base", branch: "work" });
  await call("git_commit", { repo: "/tmp/base", message: "Work", allow_empty: true });
  const { notices } = await call("git_worktree", { action: "remove", path: "/tmp/base" });
  expect(await subjects(call, /kept as (\S+)\.$/.exec(notices[0])[1])).toBe("Work\nFirst\n");

  await call("git_init", { repo: "/tmp/bare.git", bare: true });
  await call("git_push", { repo: "/tmp/copy", remote: "/tmp/bare.git", ref: "idea", to: "main" });
  expect(await subjects(call, "/tmp/bare.git")).toBe("Idea\nFirst\n");
});

test("a granted folder's repository is guarded from the shell, and git's tools work on it", async () => {
  const world = createWorld();
  const second = join(world.root, "second");
  world.git("clone", "-q", ".", second);
  world.write("../second/.env", "SECRET=1\n");
  world.overlay("bash", `sandbox: {write_paths: ["${second}"], hide_paths: ["${second}/.env"]}`);
  const { call, bash } = await world.connect();
  const plant = "echo a >../second/a && echo >../second/.git/hooks/pre-commit";
  expect((await bash(plant)).stderr).toContain("Read-only file system");
  expect((await call("git_add", { repo: "../second", paths: ["."] })).staged).toEqual(["a"]);
  await call("git_commit", { repo: second, message: "Second" });
  expect([world.git("-C", second, "log", "--format=%s"), world.git("log", "--format=%s")]).toEqual([
    "Second\nFirst",
    "First",
  ]);
  expect((await world.shell(plant)).status).toBe(0);
});

test("a file that the workspace's config includes from a granted repository is frozen too", async () => {
  const world = createWorld();
  const second = join(world.root, "second");
  world.git("clone", "-q", ".", second);
  world.git("clone", "-q", ".", "deep/nested");
  world.git("-C", "deep/nested", "config", "include.path", world.write("../second/extra", ""));
  world.overlay("bash", `sandbox: {write_paths: ["${second}"]}`);
  const { call, bash } = await world.connect();
  expect((await bash("echo >../second/extra")).exit_code).toBe(0);
  await call("git_commit", { repo: "deep/nested", message: "x", allow_empty: true });
  expect((await bash("echo >../second/extra")).exit_code).toBe(1);
});

test("reading a repository for the first time neither restarts the shell nor takes it from the shell", async () => {
  const world = createWorld();
  world.git("clone", "-q", ".", "deep/nested");
  world.write(join(world.home, ".config/git/ignore"), "*.swp\n");
  for (const name of ["new", "new.swp"]) world.write(`deep/nested/${name}`, "");
  const { call, bash } = await world.connect();
  await bash("sleep 300 >/dev/null 2>&1 & echo $! >/tmp/server");
  expect((await call("git_status", { repo: "deep/nested" })).files.map(({ path }) => path)).toEqual(["new"]);
  expect(await subjects(call, "deep/nested")).toBe("First\n");
  const after = await bash("kill -0 $(cat /tmp/server) && rm -r deep");
  expect([after.exit_code, after.notices]).toEqual([
    0,
    [expect.stringMatching(/^This call removed/), expect.stringContaining("a repository's own folder")],
  ]);
});

test("the name of a removed repository is the shell's again, and a worktree's .git file is not", async () => {
  const world = createWorld();
  world.git("worktree", "add", "-q", "deep/linked");
  const { call, bash } = await world.connect();
  const repoint = "echo gitdir: elsewhere >deep/linked/.git";
  expect((await bash(repoint)).exit_code).toBe(1);
  await call("git_init", { repo: "deep/own" });
  expect((await bash("rm -r deep/own")).exit_code).toBe(1);
  await call("git_rm", { paths: ["deep/own"], force: true });
  expect((await bash("mkdir -p deep/own/.git")).exit_code).toBe(0);
  expect((await bash("rm -r deep/own")).exit_code).toBe(0);
  expect((await world.shell(repoint)).status).toBe(0);
});
