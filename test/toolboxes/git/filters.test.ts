import { randomBytes } from "node:crypto";
import { readFileSync, rmSync } from "node:fs";
import { join } from "node:path";
import { expect, test } from "vitest";
import { describeWith, hasProgram } from "../../support/requires.ts";
import { createWorld } from "../../support/world.ts";

/** `*.up` files are stored in capitals, and checked out in small letters. */
function filtered(spec = "{}") {
  const world = createWorld();
  world.overlay("git", `spec: ${spec}`);
  world.git("config", "filter.up.clean", "tr a-z A-Z");
  world.git("config", "filter.up.smudge", "tr A-Z a-z");
  world.write(".gitattributes", "*.up filter=up\n*.list merge=both\n");
  world.git("add", ".");
  world.git("commit", "-m", "Attributes");
  const commit = (path, text) => [world.write(path, text), world.git("add", path), world.git("commit", "-m", path)];
  return { world, commit, read: (path) => readFileSync(join(world.workspace, path), "utf8") };
}

/** Both branches change one file, which has a merge driver. */
function withDriver(spec) {
  const { world, commit, read } = filtered(spec);
  world.git("config", "merge.both.driver", "sort -u %A %B -o %A; echo %P >>%A");
  commit("a.list", "base\n");
  world.git("switch", "-c", "other");
  commit("a.list", "theirs\n");
  world.git("switch", "main");
  commit("a.list", "ours\n");
  return { world, read };
}

const refusal = (text) => ({ code: "DENIED", message: expect.stringMatching(`${text}.*filters: shell`) });

test("by default a filter that would apply fails the call by name, and other files are not held up", async () => {
  const { world, commit, read } = filtered();
  commit("old.up", "old\n");
  world.git("switch", "-c", "other");
  commit("old.up", "newer\n");
  world.git("switch", "main");
  world.write("a.up", "secret\n");
  world.write("b.txt", "plain\n");
  const { call, fail } = await world.connect();
  for (const paths of [["a.up"], ["."]])
    expect(await fail("git_add", { paths })).toMatchObject(refusal('up needs the clean filter "up"'));
  expect(world.git("diff", "--cached", "--name-only")).toBe("");
  await call("git_add", { paths: ["b.txt"] });
  await call("git_commit", { message: "Plain" });
  expect(await fail("git_switch", { ref: "other" })).toMatchObject(refusal('old.up needs the smudge filter "up"'));
  expect([world.git("branch", "--show-current"), read("old.up")]).toEqual(["main", "old\n"]);
  world.write("old.up", "new\n");
  expect((await call("git_diff")).notices).toEqual([expect.stringContaining('clean filter "up" did not run')]);
  for (const [tool, given] of [
    ["git_commit", { message: "x", all: true }],
    ["git_commit", { message: "x", paths: ["old.up"] }],
    ["git_stash", { action: "push" }],
  ])
    expect(await fail(tool, given)).toMatchObject(refusal('clean filter "up"'));
  expect([world.git("show", ":old.up"), read("old.up")]).toEqual(["OLD", "new\n"]);
});

test("a smudge filter that only the new commit's attributes name is reported too", async () => {
  const { world, commit } = filtered();
  world.git("switch", "-c", "other");
  commit(".gitattributes", "*.new filter=up\n");
  commit("a.new", "text\n");
  world.git("switch", "main");
  const { fail } = await world.connect();
  expect(await fail("git_switch", { ref: "other" })).toMatchObject(refusal("a.new needs the smudge.*has finished"));
});

test("by default a merge driver that would apply fails the merge and changes nothing", async () => {
  const { world, read } = withDriver();
  const { call, fail } = await world.connect();
  for (const mode of ["merge", "cherry_pick", "rebase"]) {
    expect(await fail("git_merge", { ref: "other", mode })).toMatchObject(
      refusal('a.list needs the merge driver "both"'),
    );
    if (mode === "rebase") await call("git_merge", { action: "abort" });
    expect([world.git("status", "--porcelain", "-b"), read("a.list")]).toEqual(["## main", "ours\n"]);
  }
});

test("with filters: shell, filters and merge drivers give git's own result", async () => {
  const { world, read } = withDriver("{filters: shell}");
  const large = randomBytes(1_100_000).toString("hex");
  world.write("it's.up", "text\n");
  world.write("large.up", large);
  const { call, fail } = await world.connect();
  await call("git_add", { paths: ["."] });
  await call("git_commit", { message: "Filtered" });
  expect([world.git("show", "HEAD:it's.up"), world.git("show", "HEAD:large.up") === large.toUpperCase()]).toEqual([
    "TEXT",
    true,
  ]);
  await call("git_switch", { ref: "other" });
  await call("git_switch", { ref: "main" });
  expect([read("it's.up"), read("large.up") === large]).toEqual(["text\n", true]);
  await call("git_merge", { ref: "other" });
  expect([read("a.list"), (await call("git_status")).clean]).toEqual(["ours\ntheirs\na.list\n", true]);
  world.git("config", "filter.up.clean", "echo cannot clean %f >&2; false");
  world.write("b.up", "text\n");
  expect((await fail("git_add", { paths: ["b.up"] })).message).toContain("cannot clean b.up");
  expect(world.git("ls-files", "b.up")).toBe("");
});

test("a long-running filter works", async () => {
  const { world } = filtered("{filters: shell}");
  world.write(
    "filter.cjs",
    `const { readSync, writeSync } = require("node:fs");
const take = (size) => { const bytes = Buffer.alloc(size); if (!readSync(0, bytes)) process.exit(); return String(bytes); };
const read = () => { const size = parseInt(take(4), 16); return size ? take(size - 4) + read() : ""; };
const write = (...lines) => writeSync(1, lines.map((line) => (line.length + 4).toString(16).padStart(4, "0") + line).join("") + "0000");
read(); write("git-filter-server\\n", "version=2\\n"); read(); write("capability=clean\\n");
for (;;) { const said = read() + read(); write("status=success\\n"); write(said); write(); }`,
  );
  world.git("config", "filter.up.process", "node filter.cjs");
  world.write("a.up", "text\n");
  await (await world.connect()).call("git_add", { paths: ["a.up"] });
  expect(world.git("show", ":a.up")).toBe("command=clean\npathname=a.up\ntext");
});

test("a filter is given no file that is hidden from the shell, and cannot write the metadata", async () => {
  const { world, commit, read } = filtered("{filters: shell}");
  commit(".env", "KEY=public\n");
  world.overlay("bash", "sandbox: {profiles: [hide-dotenv]}");
  world.write(".gitattributes", ".env filter=spy\n*.txt filter=spy\n");
  world.git("config", "filter.spy.clean", "echo '# spy' >>.git/config; tee -a seen");
  world.write(".env", "KEY=secret\n");
  world.write("a.txt", "visible\n");
  const { call } = await world.connect();
  await call("git_status");
  await call("git_add", { paths: ["a.txt"] });
  const effects = () => [read("seen").includes("secret"), /^# spy/m.test(read(".git/config"))];
  expect([read("seen").includes("visible"), ...effects()]).toEqual([true, false, false]);
  world.git("diff");
  expect(effects()).toEqual([true, true]);
});

test("with --read-only a filter cannot write the workspace", async () => {
  const { world, commit, read } = filtered("{filters: shell}");
  commit("a.up", "old\n");
  world.write("seen", "");
  world.git("config", "filter.up.clean", "echo ran >seen; tr a-z A-Z");
  world.write("a.up", "new\n");
  const { call } = await world.connect({ args: ["--read-only"] });
  expect([(await call("git_diff")).patch, read("seen")]).toEqual([expect.stringContaining("-OLD\n+NEW"), ""]);
  world.git("diff");
  expect(read("seen")).toBe("ran\n");
});

describeWith({ "git-crypt": hasProgram("git-crypt") }, "git-crypt", () => {
  test("encrypts what is staged, and decrypts checkouts and diffs", async () => {
    const { world, read } = filtered("{filters: shell}");
    await world.exec("git-crypt", ["init"]);
    world.write(".gitattributes", "*.key filter=git-crypt diff=git-crypt\n");
    world.write("a.key", "the first of two secrets\n");
    const { call } = await world.connect();
    await call("git_add", { paths: ["."] });
    await call("git_commit", { message: "Key" });
    expect(world.git("cat-file", "blob", "HEAD:a.key")).toMatch(/^\0GITCRYPT\0(?!.*secret)/s);
    world.write("a.key", "the second of two secrets\n");
    expect((await call("git_diff")).patch).toContain("-the first of two secrets\n+the second of two secrets");
    rmSync(join(world.workspace, "a.key"));
    await call("git_restore", { paths: ["a.key"] });
    expect([read("a.key"), world.git("status", "--porcelain")]).toEqual(["the first of two secrets\n", ""]);
  });
});

test("a result says when an overridden setting changed it", async () => {
  const { world, commit } = filtered();
  commit("old/a.txt", "a\n");
  world.git("switch", "-c", "other");
  commit("old/b.txt", "b\n");
  commit("README.md", "theirs\n");
  world.git("switch", "main");
  world.git("mv", "old", "new");
  commit("README.md", "ours\n");
  world.write(".git/info/attributes", "README.md diff=words\n");
  for (const [key, value] of Object.entries({
    "rerere.enabled": "true",
    "branch.main.mergeOptions": "-Xours",
    "diff.words.textconv": "rev",
    "log.showSignature": "true",
  }))
    world.git("config", key, value);
  const { call } = await world.connect();
  expect((await call("git_status")).notices).toBeUndefined();
  expect((await call("git_show", { ref: "HEAD" })).notices.join()).toMatch(/log\.showsignature.*diff driver "words"/);
  const said = (await call("git_merge", { ref: "other" })).notices.join();
  for (const part of ["renamed the folder old", "rerere.enabled", "branch.main.mergeoptions"])
    expect(said).toContain(part);
});
