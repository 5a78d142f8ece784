import { existsSync, mkdirSync, readFileSync, symlinkSync } from "node:fs";
import { join } from "node:path";
import { expect, test } from "vitest";
import { createWorld, writeFile } from "../../support/world.ts";
import { diverged } from "./diverged.ts";

const read = (world, path) => readFileSync(join(world.workspace, path), "utf8");

test("odd file names go from status into add and diff, as literals", async () => {
  const world = createWorld();
  const names = [" edge ", "line\nbreak", "-dash", "*", "a -> b", "日本語", ":(top)x", "dir/عربي"];
  for (const name of names) world.write(name, "text\n");
  const { call } = await world.connect();
  const { files } = await call("git_status");
  expect(files.map(({ path }) => path).sort()).toEqual(names.toSorted());
  for (const [index, { path }] of files.entries()) {
    expect((await call("git_add", { paths: [path] })).staged).toHaveLength(index + 1);
    expect((await call("git_diff", { staged: true, paths: [path] })).files).toEqual([{ path, added: 1, deleted: 0 }]);
  }
});

test("a new repository works before its first commit, and is read-only in bash", async () => {
  const world = createWorld({ repo: false });
  const { call, fail, bash } = await world.connect();
  expect((await fail("git_status")).message).toContain("git_init");
  await bash("echo a > a");
  await call("git_init");
  expect((await bash("echo x >> .git/config")).stderr).toContain("Read-only");
  expect(await call("git_status")).toMatchObject({ branch: "main", clean: false });
  expect((await call("git_log")).commits).toEqual([]);
  await call("git_add", { paths: ["."] });
  const { hash } = await call("git_commit", { message: "-m one\n\nbody" });
  expect((await call("git_show")).commit).toMatchObject({ hash, subject: "-m one", body: "body" });
  await call("git_clone", { url: ".", path: "deep/copy", depth: 1 });
  expect(read(world, "deep/copy/a")).toBe("a\n");
  expect((await bash("echo x >> deep/copy/.git/config || mv deep other")).exit_code).not.toBe(0);
  expect((await call("git_log", { repo: "deep/copy" })).commits).toHaveLength(1);
});

test("history can be filtered, blamed and read at a revision", async () => {
  const world = createWorld();
  world.write("image.bin", "\0\x01");
  world.write("note", "needle\n");
  world.git("mv", "README.md", "READ.md");
  world.git("add", ".");
  world.git("commit", "-m", "Second", "--author", "Other <other@example.com>");
  const { call, fail } = await world.connect();
  const subjects = async (given) => (await call("git_log", given)).commits.map(({ subject }) => subject);
  for (const filter of [{ author: "Other" }, { content: "needle" }, { paths: ["note"] }, { limit: 1 }])
    expect(await subjects(filter)).toEqual(["Second"]);
  expect(await subjects({ until: "2001-01-01" })).toEqual([]);
  expect((await call("git_log", { reflog: true })).commits[0].reflog).toContain("HEAD@{0}");
  expect((await call("git_show")).files).toEqual(
    expect.arrayContaining([
      expect.objectContaining({ path: "READ.md", from: "README.md" }),
      expect.objectContaining({ binary: true }),
    ]),
  );
  expect((await call("git_show", { ref: "HEAD~1", path: "README.md" })).content).toBe("hello\n");
  expect((await call("git_blame", { path: "note" })).lines).toMatchObject([
    { line: 1, author: "Other", text: "needle" },
  ]);
  expect((await call("git_query", { args: ["grep", "-n", "needle"] })).stdout).toBe("note:1:needle\n");
  expect((await call("git_query", { args: ["grep", "absent"] })).exit_code).toBe(1);
  await call("git_switch", { ref: "HEAD~1" });
  expect(await call("git_status")).toMatchObject({ detached: true, clean: true });
  expect((await call("git_refs")).branches).toMatchObject([{ name: "main", current: false }]);
  expect((await fail("git_log", { ref: "nowhere" })).code).toBe("NOT_FOUND");
});

test("a 50,000-line diff pages to its last file", async () => {
  const world = createWorld();
  for (let file = 0; file < 50; file++) world.write(`f${file}`, "a line\n".repeat(1000));
  world.git("add", ".");
  const { call } = await world.connect();
  let [patch, cursor, files] = ["", undefined, 0];
  do {
    const page = await call("git_diff", { staged: true, cursor });
    [patch, cursor, files] = [patch + page.patch, page.next_cursor, files + page.files.length];
  } while (cursor);
  expect([patch, files]).toEqual([`${world.git("diff", "--cached")}\n`, 50]);
});

test.each(["merge", "rebase", "cherry_pick"])(
  "a %s conflict is data, and can be aborted or continued",
  async (mode) => {
    const world = diverged();
    const { call } = await world.connect();
    expect(await call("git_merge", { ref: "other", mode })).toMatchObject({
      conflicts: ["README.md"],
      operation: mode,
    });
    await call("git_merge", { action: "abort" });
    expect(read(world, "README.md")).toBe("ours\n");
    await call("git_merge", { ref: "other", mode });
    world.write("README.md", "both\n");
    await call("git_add", { paths: ["README.md"] });
    expect((await call("git_merge", { action: "continue" })).conflicts).toEqual([]);
    expect(await call("git_status")).toMatchObject({ branch: "main", clean: true });
  },
);

test.each([
  ["git_restore", { paths: ["."] }, "README.md"],
  ["git_reset", { mode: "hard" }, "README.md"],
  ["git_restore", { paths: ["."], untracked: true }, "new"],
])("%s %j saves what it discards", async (tool, given, path) => {
  const world = createWorld();
  world.write(path, "precious\n");
  const { call } = await world.connect();
  const { saved_ref } = await call(tool, given);
  expect((await call("git_status")).clean).toBe(true);
  await call("git_restore", { source: saved_ref, paths: ["."] });
  expect(read(world, path)).toBe("precious\n");
});

test("concurrent writes queue", async () => {
  const world = createWorld();
  const names = Array.from({ length: 20 }, (_, index) => `file${index}`);
  for (const name of names) world.write(name, name);
  const { call } = await world.connect();
  await Promise.all(names.map((name) => call("git_add", { paths: [name] })));
  expect(world.git("diff", "--cached", "--name-only").split("\n")).toHaveLength(20);
});

test("a cancelled call leaves no lock", async () => {
  const world = createWorld();
  world.overlay("git", "spec: {hooks: run}");
  world.write(".git/hooks/pre-commit", "#!/bin/sh\ntouch began; sleep 100\n", 0o755);
  world.write("README.md", "changed\n");
  const { call } = await world.connect();
  const { job_id } = await call("git_commit", { message: "slow", all: true, wait_ms: 0 });
  await expect.poll(() => existsSync(join(world.workspace, "began"))).toBe(true);
  await call("job_stop", { job_id });
  expect(existsSync(join(world.workspace, ".git/index.lock"))).toBe(false);
  await call("git_reset");
});

test("the user's conditional includes, excludes and line endings apply", async () => {
  const world = createWorld();
  writeFile(join(world.home, "work.inc"), "[user]\nemail = work@example.com\n");
  writeFile(join(world.home, ".config/git/ignore"), "*.swp\n");
  world.git("config", "--global", `includeIf.gitdir:${world.workspace}/.path`, "~/work.inc");
  world.git("config", "--global", "core.autocrlf", "input");
  world.write("a.swp", "");
  world.write("dos", "a\r\n");
  const { call } = await world.connect();
  expect((await call("git_add", { paths: ["."] })).staged).toEqual(["dos"]);
  await call("git_commit", { message: "Work" });
  expect(world.git("log", "-1", "--format=%ae")).toBe("work@example.com");
  expect(world.git("cat-file", "-s", "HEAD:dos")).toBe("2");
});

test.each(["subfolder", "worktree", "worktree of a bare repository"])(
  "a workspace that is a %s can commit, and bash cannot write its metadata",
  async (kind) => {
    const world = createWorld();
    const workspace = kind === "subfolder" ? join(world.workspace, "sub") : join(world.root, "linked");
    const common = kind.includes("bare") ? join(world.root, "bare.git") : join(world.workspace, ".git");
    if (kind.includes("bare")) world.git("clone", "--bare", ".", common);
    if (kind === "subfolder") mkdirSync(workspace);
    else world.git("--git-dir", common, "worktree", "add", "-b", "side", workspace);
    world.write("outside", "");
    const { call, bash } = await world.connect({ args: ["--workspace", workspace] });
    expect((await bash(`echo a > a; echo x >> ${common}/config`)).stderr).toContain("Read-only");
    expect((await call("git_status")).files).toEqual([{ path: "a", index: "?", worktree: "?" }]);
    await call("git_add", { paths: ["a"] });
    expect((await call("git_commit", { message: "From here" })).hash).toBe(
      world.git("-C", workspace, "rev-parse", "HEAD"),
    );
  },
);

test("submodules are cloned, and reported when dirty", async () => {
  const world = createWorld();
  world.git("clone", "--bare", ".", "library.git");
  world.write(".gitignore", "library.git\n");
  world.write(".gitmodules", `[submodule "lib"]\npath = lib\nurl = ${world.workspace}/library.git\n`);
  world.git("add", ".");
  world.git("update-index", "--add", "--cacheinfo", `160000,${world.git("rev-parse", "HEAD")},lib`);
  world.git("commit", "-m", "Add lib");
  const { call, bash } = await world.connect();
  expect((await call("git_fetch", { submodules: true })).submodules).toEqual(["lib"]);
  expect((await call("git_status")).clean).toBe(true);
  expect((await bash("echo more >> lib/README.md; echo x >> lib/.git/config")).stderr).toContain("Read-only");
  expect((await call("git_status")).files).toEqual([{ path: "lib", index: " ", worktree: "M" }]);
});

test("a submodule's own submodules are left out with nested: false", async () => {
  const world = createWorld();
  world.write(".gitignore", "*.git\n");
  for (const name of ["inner", "outer"]) {
    world.git("clone", "--bare", ".", `${name}.git`);
    world.write(".gitmodules", `[submodule "lib"]\npath = lib\nurl = ${world.workspace}/${name}.git\n`);
    world.git("add", ".gitignore", ".gitmodules");
    world.git("update-index", "--add", "--cacheinfo", `160000,${world.git("rev-parse", "HEAD")},lib`);
    world.git("commit", "-m", name);
  }
  const { call } = await world.connect();
  expect((await call("git_fetch", { submodules: true, nested: false })).submodules).toEqual(["lib"]);
  expect((await call("git_fetch", { submodules: true })).submodules).toEqual(["lib", "lib/lib"]);
});

test("no argument becomes an option, and no path leaves the workspace", async () => {
  const world = createWorld();
  symlinkSync("/etc", join(world.workspace, "out"));
  world.overlay("git", "approval: {git_push: allow}");
  const { fail } = await world.connect();
  const options = [
    ["git_diff", { from: "--output=x" }],
    ["git_push", { remote: "--exec=x" }],
    ["git_clone", { url: "ext::sh -c x", path: "c" }],
  ];
  const queries = [
    ["log", "--output=x"],
    ["grep", "-Osh", "x"],
    ["config", "a.b", "c"],
    ["-c", "a=b", "log"],
    ["diff", "--ext-diff"],
    ["branch", "new"],
  ];
  for (const [tool, given] of [...options, ...queries.map((args) => ["git_query", { args }])])
    expect((await fail(tool, given)).code).toBe("INVALID_ARGUMENT");
  const escapes = [
    ["git_status", { repo: "out" }],
    ["git_add", { paths: ["out/passwd"] }],
    ["git_blame", { path: "../x" }],
    ["git_init", { repo: "../x" }],
    ["git_query", { args: ["diff", "/etc/passwd", "README.md"] }],
  ];
  for (const [tool, given] of escapes) expect((await fail(tool, given)).code).toBe("DENIED");
});
