import { randomBytes } from "node:crypto";
import { expect, test } from "vitest";
import { createWorld } from "../../support/world.ts";

test("a script gets whole results and exact bytes", async () => {
  const world = createWorld();
  world.write("blob.bin", Buffer.concat([Buffer.alloc(1), randomBytes(200_000)]));
  world.write("long.txt", "a line that is repeated\n".repeat(3000));
  await world.shell("git add .; for n in $(seq 25); do git commit -q --allow-empty -m $n; done");
  await world.shell(
    "cp blob.bin old.bin; echo more >> blob.bin; sed -i 's/a/\\xe9/' long.txt; cp blob.bin long.txt ..",
  );
  const { bash, call } = await world.connect();
  const { stdout, stderr } = await bash(`git_show --path blob.bin | cmp - old.bin && git_diff > all.patch
    git_log | wc -l; git_blame --path long.txt | wc -l; git_diff --json | grep -c next_cursor`);
  expect([stdout, stderr]).toEqual(["26\n3000\n0\n", ""]);
  expect((await call("git_diff")).next_step).toContain('"cursor"');
  const again = "git checkout -q .; git apply all.patch && cmp blob.bin ../blob.bin && cmp long.txt ../long.txt";
  expect(await world.shell(again)).toMatchObject({ status: 0 });
});

test("once a nested repository is moved or removed, the shell has its old name back and not its new one", async () => {
  const world = createWorld();
  const { bash, call } = await world.connect();
  await call("git_init", { repo: "a/inner" });
  await bash("echo x > a/inner/f");
  await call("git_mv", { paths: ["a", "b"] });
  expect((await bash("mkdir a && rmdir a && cat b/inner/f && ! touch b/inner/.git/x")).exit_code).toBe(0);
  await call("git_rm", { paths: ["b/inner"], force: true });
  expect(await bash("mkdir b && mv b c && ls")).toMatchObject({ stdout: "README.md\nc\n", stderr: "" });
});

test("a bare repository is removed once a person agrees, and its files are saved", async () => {
  const world = createWorld();
  const { call, fail } = await world.connect();
  await call("git_init", { repo: "server.git", bare: true });
  const removal = { paths: ["server.git"], force: true };
  expect((await fail("git_rm", removal)).code).toBe("APPROVAL_REQUIRED");
  world.overlay("git", "approval: {git_protected_paths: allow}");
  const { saved_ref } = await call("git_rm", removal);
  expect(world.git("show", `${saved_ref}:server.git/config`)).toContain("bare = true");
  expect((await world.shell("ls")).stdout).toBe("README.md\n");
});

test("the shell works in a worktree under .claude, and not on the settings beside or inside it", async () => {
  const world = createWorld();
  world.write(".claude/settings.json", "{}");
  await world.shell("git add .; git commit -qm Settings");
  const { bash, call } = await world.connect();
  const path = ".claude/worktrees/fix";
  await call("git_worktree", { action: "add", path, branch: "fix" });
  const files = [`${path}/README.md`, `${path}/.claude/settings.json`, `${path}/.git`, ".claude/settings.json"];
  const script = `for f in ${files.join(" ")}; do echo >> $f && echo $f; done`;
  expect((await bash(script)).stdout).toBe(`${files[0]}\n`);
  await call("git_commit", { repo: path, message: "Fix", all: true });
  expect(world.git("log", "-1", "--format=%s", "fix")).toBe("Fix");
  expect((await world.shell(script)).stdout).toBe(`${files.join("\n")}\n`);
});

test("submodule status prints what git prints, for one that is current, moved, nested or not checked out", async () => {
  const world = createWorld();
  const { stderr } = await world.shell(`set -e; git config --global protocol.file.allow always
    for name in leaf lib; do git init -q ../$name; git -C ../$name commit -q --allow-empty -m One; done
    git -C ../lib submodule -q add ../leaf; git -C ../lib commit -qm Leaf; git -C ../lib tag v1
    for path in current deps/moved absent; do git submodule -q add ../lib $path; done; git commit -qm Submodules
    git submodule -q deinit absent; git -C current submodule -q update --init; git -C deps/moved checkout -q HEAD~1`);
  expect(stderr).toBe("");
  const { bash, fail } = await world.connect();
  const command = `git submodule; git submodule status --recursive; git submodule status --cached deps
    git submodule status nothing; echo $?; cd deps; git submodule status`;
  const expected = (await world.shell(command)).stdout;
  expect(expected).toMatch(/^-\w+ absent\n \w+ current \(v1\)\n\+\w+ deps\/moved/);
  expect((await bash((await fail("bash_run", { command })).script)).stdout).toBe(expected);
});
