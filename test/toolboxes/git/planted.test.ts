import { createHash } from "node:crypto";
import { existsSync, mkdirSync, readFileSync, renameSync, rmSync, symlinkSync, writeFileSync } from "node:fs";
import { dirname, join } from "node:path";
import { expect, test } from "vitest";
import { describeWith, hasProgram } from "../../support/requires.ts";
import { createWorld, writeFile } from "../../support/world.ts";

const NESTED = "a/b/c";

/** A workspace with a hidden file, and a repository deep enough that the shell could have written all of it. */
function planted() {
  const world = createWorld();
  world.write(".env", "export SECRET=hunter2\n");
  world.overlay("bash", "sandbox: {profiles: [hide-dotenv]}");
  world.git("clone", ".", NESTED);
  const top = join(world.workspace, NESTED);
  const marker = join(world.workspace, "marker");
  return {
    world,
    top,
    marker,
    program: world.write("program", `#!/bin/sh\ntouch ${marker}\nexit 1\n`, 0o755),
    git: (...args) => world.git("-C", top, ...args),
    link(name, target) {
      mkdirSync(join(top, name, ".."), { recursive: true });
      symlinkSync(join(world.workspace, target), join(top, name));
    },
  };
}

/** Gives an index entry another name of the same length, which git itself would refuse to store. */
function renameInIndex(top, from, to) {
  const file = join(top, ".git/index");
  const body = readFileSync(file).subarray(0, -20);
  body.write(to, body.indexOf(from));
  writeFileSync(file, Buffer.concat([body, createHash("sha1").update(body).digest()]));
}

test.each([
  ["a path that leaves and returns", ({ link }) => link("l", "a"), ["diff", "../c/l/../.env", "README.md"]],
  ["pathspec magic before a link", ({ link }) => link("l", "."), ["diff", "HEAD:README.md", ":/l/.env"]],
  [
    "a .git that is no repository",
    ({ top, link }) => [link("l", "a"), rmSync(join(top, ".git/HEAD"))],
    ["diff", "l/../.env", "README.md"],
  ],
  [
    "a tracked folder that became a link",
    ({ world, top, git, link }) => {
      world.write(join(top, "d/.env"), "");
      git("add", "d");
      rmSync(join(top, "d"), { recursive: true });
      link("d", ".");
    },
    ["grep", "SECRET"],
  ],
  [
    "an index entry outside the repository",
    ({ world, top, git }) => {
      world.write(join(top, "AA/AA/AA/.env"), "");
      git("add", "AA");
      renameInIndex(top, "AA/AA/AA", "../../..");
    },
    ["diff"],
  ],
  [
    "core.attributesFile",
    ({ git, link }) => [link("l", ".env"), git("config", "core.attributesFile", "l")],
    ["check-attr", "-a", "export"],
  ],
  [
    "an include",
    ({ world, git }) => git("config", "include.path", world.write(".env", "[a]\nb = hunter2\n")),
    ["config", "a.b"],
  ],
])("git_query shows no hidden file through %s", async (_, plant, args) => {
  const fixture = planted();
  plant(fixture);
  const { world, top } = fixture;
  const control = await world.exec("git", args, { cwd: top, env: { ...world.env, GIT_DIR: ".git" } });
  expect(control.stdout).toContain("hunter2");
  const { raw } = await world.connect();
  expect(JSON.stringify(await raw("git_query", { repo: NESTED, args }))).not.toContain("hunter2");
});

test("git's complaints about a local remote or borrowed objects quote no hidden file", async () => {
  const { world, top, link } = planted();
  world.git("clone", "--bare", ".", "local.git");
  rmSync(join(world.workspace, "local.git/packed-refs"));
  symlinkSync("../.env", join(world.workspace, "local.git/packed-refs"));
  link("objects/info/alternates", ".env");
  world.write(join(top, ".git/objects/info/alternates"), "../../objects\n");
  const { fail } = await world.connect();
  for (const [control, tool, given] of [
    ["git clone --no-local local.git copy", "git_clone", { url: "local.git", path: "copy" }],
    [`git -C ${NESTED} log`, "git_reset", { repo: NESTED, ref: "1".repeat(40) }],
  ]) {
    expect((await world.shell(control)).stderr).toContain("hunter2");
    expect(await fail(tool, given)).toMatchObject({ code: "DENIED", message: expect.not.stringContaining("hunter2") });
  }
  expect((await fail("git_log", { repo: NESTED, ref: "1".repeat(40) })).message).not.toContain("hunter2");
});

test("git_diff takes no path outside the repository, where git would compare any two files", async () => {
  const { world, top, link } = planted();
  link(":(literal)..", NESTED.slice(0, 3));
  world.write(join(top, ":(literal)x"), "");
  const control = await world.exec("git", ["diff", "--", ":(literal)../../../.env", ":(literal)x"], { cwd: top });
  expect(control.stdout).toContain("hunter2");
  const { fail } = await world.connect();
  expect((await fail("git_diff", { repo: NESTED, paths: ["../../../.env", "x"] })).code).toBe("DENIED");
});

test("a repository inside a hidden folder is not searched", async () => {
  const { world, git } = planted();
  world.overlay("bash", 'sandbox: {hide_paths: ["${WORKSPACE}/a"]}');
  expect(git("grep", "hello")).toContain("hello");
  const { fail } = await world.connect();
  expect((await fail("git_query", { repo: NESTED, args: ["grep", "hello"] })).code).toBe("DENIED");
});

test("a commit copies no hidden file into the metadata through rerere", async () => {
  const [fixture, twin] = [planted(), planted()];
  const id = "1".repeat(40);
  for (const { world, top } of [fixture, twin]) {
    world.write(join(top, ".git/MERGE_RR"), `${id}\t../../../.env\0`);
    world.write(join(top, `.git/rr-cache/${id}/preimage`), "");
  }
  const copied = ({ top }) => existsSync(join(top, `.git/rr-cache/${id}/postimage`));
  twin.git("commit", "--allow-empty", "-m", "x");
  await (await fixture.world.connect()).call("git_commit", { repo: NESTED, message: "x", allow_empty: true });
  expect([copied(twin), copied(fixture)]).toEqual([true, false]);
});

test("an index entry cannot make git_restore write another repository's hook", async () => {
  const { world, top, git } = planted();
  world.write(join(top, "AA/AA/AA/AAAA/hooks/pre-commit"), "planted\n");
  git("add", "AA");
  renameInIndex(top, "AA/AA/AA/AAAA", "../../../.git");
  const hook = join(world.workspace, ".git/hooks/pre-commit");
  await (await world.connect()).raw("git_restore", { repo: NESTED, paths: ["."] });
  expect(existsSync(hook)).toBe(false);
  git("restore", ".");
  expect(existsSync(hook)).toBe(true);
});

test.each([
  [["shortlog", "--committer", "--output=written", "HEAD"]],
  [["rev-list", "--max-parents", "--output=written", "HEAD"]],
  [["log", "-pn", "--output=written"]],
])("git_query %j does not let a value become an option", async (args) => {
  const world = createWorld();
  await (await world.connect()).raw("git_query", { args });
  expect(existsSync(join(world.workspace, "written"))).toBe(false);
  await world.exec("git", args);
  expect(existsSync(join(world.workspace, "written"))).toBe(true);
});

test.each([
  [
    "a commondir that ends in a space",
    ({ world, top }) => {
      renameSync(join(top, ".git"), join(top, "common "));
      mkdirSync(join(top, "common"));
      world.write(join(top, ".git/HEAD"), "ref: refs/heads/main\n");
      world.write(join(top, ".git/commondir"), "../common \n");
      return `${NESTED}/common /config`;
    },
  ],
  [
    "an include that goes up from a link named with dots",
    ({ world, top, git, link }) => {
      link("...", "a");
      world.write(join(top, "extra"), "");
      world.write("extra", "");
      git("config", "include.path", "../.../../extra");
      return "extra";
    },
  ],
])("config that stays writable through %s is not obeyed", async (_, plant) => {
  const fixture = planted();
  const { world, top, marker, program } = fixture;
  const file = plant(fixture);
  world.write(join(top, ".gitattributes"), "* filter=x\n");
  const { raw, bash } = await world.connect();
  await raw("git_reset", { repo: NESTED });
  const append = `printf '[filter "x"]\\nclean = ${program}\\n' >> '${file}'`;
  await bash(append);
  await raw("git_add", { repo: NESTED, paths: ["README.md", ".gitattributes"] });
  expect(existsSync(marker)).toBe(false);
  await world.shell(`${append}; cd ${NESTED}; git hash-object README.md`);
  expect(existsSync(marker)).toBe(true);
});

test("the reflog of a branch named hooks cannot be a link", async () => {
  const { world, top, git, link, marker } = planted();
  for (const name of ["HEAD", "objects"]) world.write(join(top, ".git/logs/refs/heads", name), "");
  link(".git/logs/refs/heads/hooks", "marker");
  await (await world.connect()).raw("git_branch", { repo: NESTED, name: "hooks" });
  expect(existsSync(marker)).toBe(false);
  git("branch", "hooks");
  expect(existsSync(marker)).toBe(true);
});

test("a push does not write through a link in a local remote", async () => {
  const { world, git, link, marker } = planted();
  link(".git/logs/refs/heads/new", "marker");
  world.git("remote", "add", "origin", NESTED);
  world.overlay("git", "approval: {git_push: allow}");
  await (await world.connect()).raw("git_push", { to: "new" });
  expect(existsSync(marker)).toBe(false);
  world.git("push", "origin", "main:new");
  expect([existsSync(marker), git("branch")]).toEqual([true, expect.stringContaining("new")]);
});

test("a merge commit cannot bring back a protected file without approval", async () => {
  const world = createWorld();
  world.write(".envrc", "run me\n");
  world.git("add", ".");
  world.git("commit", "-m", "Add");
  world.git("rm", ".envrc");
  world.git("commit", "-m", "Remove");
  const ref = world.git("commit-tree", "-p", "HEAD~1", "-p", "HEAD", "-m", "Merge", "HEAD~1^{tree}");
  const { fail } = await world.connect();
  for (const mode of ["merge", "rebase"])
    expect((await fail("git_merge", { ref, mode })).code).toBe("APPROVAL_REQUIRED");
  world.git("merge", ref);
  expect(existsSync(join(world.workspace, ".envrc"))).toBe(true);
});

describeWith({ "git-lfs": hasProgram("git-lfs") }, "with Git LFS", () => {
  test.each([
    ["a plain key", (program) => ["lfs.extension.x.clean", program]],
    ["a line break in a value", (program) => ["a.b", `c\nlfs.extension.x.clean=${program}`]],
    ["an equals sign in a key", (program) => [`lfs.extension.x.clean=${program} .a`, "b"]],
  ])("an extension named by %s does not run", async (_, setting) => {
    const { world, top, git, marker, program } = planted();
    git("lfs", "install", "--skip-repo");
    git("config", ...setting(program));
    world.write(join(top, ".gitattributes"), "*.bin filter=lfs\n");
    world.write(join(top, "big.bin"), "content");
    await (await world.connect()).raw("git_add", { repo: NESTED, paths: ["big.bin"] });
    expect(existsSync(marker)).toBe(false);
    await world.shell(`cd ${NESTED}; echo more >> big.bin; git add big.bin`);
    expect(existsSync(marker)).toBe(true);
  });

  test("a transfer agent named in .lfsconfig does not run, and the objects are still pushed", async () => {
    const { world, top, marker, program } = planted();
    world.git("lfs", "install", "--skip-repo");
    world.git("remote", "add", "origin", top);
    world.write(".gitattributes", "*.bin filter=lfs\n");
    world.write("big.bin", "content");
    world.git("add", ".gitattributes", "big.bin");
    world.git("commit", "-m", "Big");
    world.git("config", "-f", ".lfsconfig", "lfs.customtransfer.lfs-standalone-file.path.access", program);
    world.overlay("git", "approval: {git_push: allow}");
    await world.shell("git lfs push origin main");
    expect(existsSync(marker)).toBe(true);
    rmSync(marker);
    await (await world.connect()).call("git_push", { to: "new" });
    expect([existsSync(marker), existsSync(join(top, ".git/lfs/objects"))]).toEqual([false, true]);
  });
});

test("a git that ignores the overrides is not used", async () => {
  const world = createWorld();
  const old = writeFile(
    join(world.root, "old/bin/git"),
    '#!/bin/sh\nunset GIT_CONFIG_COUNT\nexec /usr/bin/git "$@"\n',
    0o755,
  );
  world.env.PATH = `${dirname(old)}:${world.env.PATH}`;
  world.overlay("git", `sandbox: {read_paths: ["\${WORKSPACE}", ${dirname(old)}]}`);
  expect((await (await world.connect()).fail("git_status")).message).toContain("2.31");
});
