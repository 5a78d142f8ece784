import { existsSync, readdirSync, readFileSync, statSync, symlinkSync } from "node:fs";
import { join } from "node:path";
import { setTimeout as sleep } from "node:timers/promises";
import { expect, test } from "vitest";
import { describeWithEngine, script } from "../../support/docker.ts";
import { asOrdinaryUser } from "../../support/guarding.ts";
import { describeWith, root } from "../../support/requires.ts";
import { createWorld } from "../../support/world.ts";
import { kill, readTree, storedText, storeOf } from "./tree.ts";

const textOf = (world, path) => readFileSync(join(world.workspace, path), "utf8");
const has = (world, path) => existsSync(join(world.workspace, path));
const until = (check) => expect.poll(check, { timeout: 30_000 }).toBe(true);
const auditOf = (world) =>
  readFileSync(join(world.home, ".local/state/toolcrib/audit.jsonl"), "utf8").trim().split("\n").map(JSON.parse);

/** Commits everything so that git's index vouches for it. */
async function commit(world) {
  await sleep(20);
  world.git("add", "-A");
  world.git("commit", "-qm", "More");
}

test.each([true, false])("the first call is taken back whole, and so is its undo (repository: %s)", async (repo) => {
  const world = createWorld({ repo });
  world.write(".gitignore", ".env\nnode_modules/\n");
  world.write("src/clean.ts", "clean\n", 0o600);
  world.write("src/edited.ts", "committed\n");
  world.write("run.sh", "echo\n", 0o755);
  if (repo) await commit(world);
  world.write("src/edited.ts", "edited\n");
  world.write(".env", "KEY=1\n");
  await world.shell(
    `printf '\\0\\377' > "src/caf$(printf '\\351\\n') x"; ln -s ../run.sh src/link; mkdir -m 700 src/empty`,
  );
  const before = readTree(world.workspace);
  const metadata = repo && readTree(join(world.workspace, ".git"));
  const { bash, call } = await world.connect();

  const { notices } = await bash(
    "rm -rf src; : > .env; chmod 644 run.sh; mkdir -p new/deep; echo x > new/deep/f; echo y > src",
  );
  const after = readTree(world.workspace);
  const [{ id, ...listed }] = (await call("bash_undo", { list: true })).checkpoints;
  expect(listed).toMatchObject({ tool: "bash_run", added: 2, changed: 2, removed: 4 });
  expect(notices).toHaveLength(1);
  expect(notices[0]).toContain(
    `removed or emptied ${repo ? 3 : 4} files with uncommitted content: .env, "src/caf⟨e9⟩ x"`,
  );
  expect(notices[0]).toContain(`bash_undo {"id":"${id}"}`);

  const undone = await call("bash_undo");
  expect(readTree(world.workspace)).toEqual(before);
  expect(undone).toMatchObject({ undone: { id }, removed: ["new", "new/deep", "new/deep/f"], skipped: [] });
  await call("bash_undo");
  expect(readTree(world.workspace)).toEqual(after);
  const audited = auditOf(world).flatMap(({ tool, checkpoint }) => (checkpoint ? [[tool, checkpoint]] : []));
  expect(audited.slice(0, 2)).toEqual([
    ["bash_run", { id, added: 2, changed: 2, removed: 4 }],
    ["bash_undo", { id: undone.checkpoint, added: 4, changed: 2, removed: 2 }],
  ]);
  if (repo) expect(readTree(join(world.workspace, ".git"))).toEqual(metadata);
  expect(statSync(storeOf(world)).mode & 0o777).toBe(0o700);
});

test("a file that changed since is left alone and named, and what force replaces can be had back", async () => {
  const world = createWorld();
  const { bash, call, fail, raw } = await world.connect();
  expect((await fail("bash_undo")).message).toContain("nothing to undo");
  await bash("true");
  world.write("a", "just before");
  world.write("b", "b");
  await bash("echo call | tee a b > c; mkdir d; echo call > d/own");
  world.write("a", "mine");
  world.write("d/mine", "mine");
  const { content, structuredContent: first } = await raw("bash_undo");
  expect(first.skipped.map(({ path }) => path)).toEqual(["a", "d"]);
  expect(content[0].text).toContain("left alone a: changed since that call");
  expect([textOf(world, "a"), textOf(world, "b"), has(world, "c"), has(world, "d/own")]).toEqual([
    "mine",
    "b",
    false,
    false,
  ]);
  await call("bash_undo", { id: first.undone.id, force: true });
  expect([textOf(world, "a"), textOf(world, "d/mine")]).toEqual(["just before", "mine"]);
  await call("bash_undo");
  expect(textOf(world, "a")).toBe("mine");

  await bash("rm a b");
  await bash("touch later");
  expect((await call("bash_undo", { paths: [join(world.workspace, "b")] })).restored).toEqual(["b"]);
  expect([has(world, "a"), has(world, "later")]).toEqual([false, true]);
  expect((await call("bash_undo", { list: true, paths: ["a"] })).files).toEqual([{ path: "a", change: "removed" }]);
  expect((await fail("bash_undo", { id: "../store.json" })).code).toBe("NOT_FOUND");
  expect((await fail("bash_undo", { paths: ["nowhere"] })).code).toBe("NOT_FOUND");
  expect((await fail("bash_undo", { paths: ["../home"] })).code).toBe("DENIED");
  expect((await bash("bash_undo")).exit_code).toBe(127);
});

test("only real losses are announced, and a call that changes nothing covered leaves no checkpoint", async () => {
  const world = createWorld();
  world.write(".gitignore", "build/\n");
  world.write("build/kept.txt", "tracked");
  world.git("add", "-f", "build/kept.txt");
  world.write("old", "committed");
  await commit(world);
  world.write("staged", "staged");
  world.git("add", "staged");
  world.write("draft", "draft");
  const { bash, call } = await world.connect();
  const count = async () => (await call("bash_undo", { list: true })).checkpoints.length;
  await bash("cat old; touch old draft; echo t > t; rm t; echo o > build/out; mkdir -p sub/../build/x");
  await bash("rmdir sub");
  await bash("touch old draft; echo p > build/out; cp draft t; mv t draft");
  expect(await count()).toBe(2);
  expect((await bash("rm old; mv draft moved")).notices).toBeUndefined();
  expect((await bash("rm staged")).notices[0]).toContain("1 file with uncommitted content: staged");
  expect((await bash("rm -r build")).notices).toEqual([
    expect.stringMatching(/cannot be undone: build \(an ignored folder/),
  ]);
  await call("bash_undo");
  expect(readdirSync(join(world.workspace, "build"))).toEqual(["kept.txt"]);
});

test("with the refs in a reftable, a file that the index holds is not called uncommitted", async () => {
  const world = createWorld();
  // What git 2.45 and later leave of the refs.
  world.write(".git/HEAD", "ref: refs/heads/.invalid\n");
  world.write(".git/reftable/tables.list", "0x01-0x01-00000000.ref\n");
  world.write("draft", "draft");
  const { notices } = await (await world.connect()).bash("rm README.md draft");
  expect(notices).toEqual([expect.stringContaining("1 file with uncommitted content: draft.")]);
});

test("a change of the ignore rules neither removes nor creates anything", async () => {
  const world = createWorld();
  world.write(".gitignore", "deps/\n");
  world.write("deps/lib/a", "a");
  world.write("src/b", "b");
  const before = readTree(world.workspace);
  const { bash, call } = await world.connect();
  await bash("echo src/ > .gitignore; echo changed > src/b");
  expect((await call("bash_undo")).undone).toMatchObject({ added: 0, changed: 2, removed: 0 });
  expect(readTree(world.workspace)).toEqual(before);
});

test("a write through a hard link is taken back under all its names", async () => {
  const world = createWorld();
  world.write("a", "one");
  const { bash, call } = await world.connect();
  await bash("mkdir d; ln a d/b; ln a d/c; ln a d/d");
  await bash("echo two > d/b");
  expect((await call("bash_undo")).restored).toEqual(["a", "d/b", "d/c", "d/d"]);
  expect(textOf(world, "a")).toBe("one");
});

test("clean files get no copy, and come back byte for byte after conversions and a gc", async () => {
  const world = createWorld();
  world.git("config", "filter.rot.clean", "tr a-z n-za-m");
  world.git("config", "filter.rot.smudge", "tr a-z n-za-m");
  world.write(".gitattributes", "*.txt text=auto\n*.rot filter=rot\n");
  const files = { plain: "plain-content\n", "dos.txt": "a\r\nb\r\n", "x.rot": "abc\n", dropped: "dropped\n" };
  for (const [name, text] of Object.entries({ ...files, "mixed.txt": "a\r\nb\n" })) world.write(name, text);
  await commit(world);
  const { bash, call } = await world.connect();
  await bash("true");
  expect(storedText(world)).not.toContain("plain-content");
  const prune = () =>
    world.shell("git commit -qa --amend -m Gone; git reflog expire --expire=now --all; git gc -q --prune=now");
  world.git("rm", "-q", "--cached", "dropped");
  await prune();
  const { notices } = await bash("rm plain *.txt x.rot dropped");
  expect(notices.at(-1)).toMatch(/cannot be undone: mixed.txt \(neither the store/);
  await prune();
  expect((await call("bash_undo")).skipped.map(({ path }) => path)).toEqual(["mixed.txt"]);
  expect(Object.fromEntries(Object.keys(files).map((name) => [name, textOf(world, name)]))).toEqual(files);
});

test("a job leaves other calls their own changes, and a command belongs to its script", async () => {
  const world = createWorld();
  const { bash, call, fail } = await world.connect();
  const { job_id } = await bash("echo 1 > job; echo 1 > both; read; echo 3 > both", { background: true });
  await until(() => has(world, "both"));
  expect((await fail("bash_undo")).message).toContain("still running");
  await bash("echo 2 > both; echo edit > README.md; git_restore --paths README.md; echo 2 > call");
  await call("job_wait", { job_id, input: "\n" });
  const { checkpoints } = await call("bash_undo", { list: true });
  expect(checkpoints.map(({ tool }) => tool)).toEqual(["bash_run", "bash_run"]);
  const undone = await call("bash_undo");
  expect([undone.skipped.map(({ path }) => path), has(world, "call")]).toEqual([["both"], true]);
  expect(undone.previous).toBe(checkpoints[1].id);
});

test("another toolbox's call leaves a checkpoint", async () => {
  const world = createWorld();
  const tools = "tools: [{name: wipe, summary: Wipe., tags: [read-only], command: [rm, notes]}]";
  world.overlay("cleaner", `${tools}\nsandbox: {write_paths: ["\${WORKSPACE}"]}`);
  world.write("notes", "notes");
  const { call } = await world.connect();
  expect((await call("cleaner_wipe")).notices[0]).toContain("uncommitted content: notes");
  await call("bash_undo");
  expect(textOf(world, "notes")).toBe("notes");
});

test("toolcrib undo shows the change first, and works after the server was killed in mid-call", async () => {
  const world = createWorld();
  world.write("src/a.txt", "precious\n");
  world.write("b.txt", "b\n");
  const server = await world.connect();
  server.bash("rm -r src README.md; echo call > b.txt; touch done; sleep 600").catch(() => {});
  await until(() => has(world, "done"));
  await sleep(300);
  await kill(server);
  await sleep(300);
  world.write("b.txt", "mine\n");

  expect((await world.cli(["undo", "--list"])).stdout).toMatch(
    /1 added, 1 changed, 2 removed +bash_run "rm -r.*\(cut off\)/,
  );
  const { stdout } = await world.cli(["undo", "--print"]);
  expect(stdout).toMatch(/restore src\/a.txt\n.*\n +\+ precious/);
  expect(stdout).toContain("left alone b.txt: changed since");
  expect(await world.cli(["undo"])).toMatchObject({ status: 2, stderr: expect.stringContaining("--yes") });
  expect(has(world, "src")).toBe(false);
  expect((await world.cli(["undo", "--path", "src", "--yes"])).status).toBe(0);
  expect([textOf(world, "src/a.txt"), has(world, "README.md")]).toEqual(["precious\n", false]);
  const { id } = JSON.parse((await world.cli(["undo", "--list", "--json"])).stdout).checkpoints[1];
  expect((await world.cli(["undo", id, "--yes"])).status).toBe(1);
  expect([textOf(world, "README.md"), textOf(world, "b.txt"), has(world, "done")]).toEqual([
    "hello\n",
    "mine\n",
    false,
  ]);
  await world.cli(["undo", id, "--yes", "--force"]);
  expect(textOf(world, "b.txt")).toBe("b\n");
  expect(auditOf(world).at(-1)).toMatchObject({
    tool: "bash_undo",
    caller: { gateway: "cli" },
    checkpoint: { changed: 1 },
  });
});

test("a restore follows no link and writes no protected path, and hidden files never enter the store", async () => {
  const world = createWorld();
  world.overlay("bash", "sandbox: {profiles: [hide-dotenv]}");
  world.write(".env", "hidden-secret");
  const outside = world.write("../outside/file", "outside-secret");
  for (const path of ["dir/file", "leaf", "config/rules"]) world.write(path, "inside");
  const { bash, call } = await world.connect();
  await bash("rm -r dir leaf; echo x > config/rules; mkdir late; echo late-secret > late/.env");
  const [{ id }] = (await call("bash_undo", { list: true })).checkpoints;
  await bash(`ln -s ../outside dir; ln -s ${outside} leaf`);
  world.overlay("bash", 'sandbox: {profiles: [hide-dotenv], protect_paths: ["${WORKSPACE}/config"]}');
  const { skipped } = await call("bash_undo", { id, paths: ["dir/file", "leaf", "config"], force: true });
  expect(skipped).toEqual([
    { path: "config/rules", reason: expect.stringContaining("protected") },
    { path: "dir/file", reason: expect.stringContaining("a link") },
  ]);
  expect([
    textOf(world, "leaf"),
    textOf(world, "config/rules"),
    textOf(world, outside.replace(world.root, "..")),
  ]).toEqual(["inside", "x\n", "outside-secret"]);
  expect(storedText(world)).toContain("inside");
  expect(storedText(world)).not.toMatch(/hidden-secret|outside-secret|"late-secret/);
  expect((await bash(`ls ${storeOf(world)}`)).exit_code).not.toBe(0);
  // The control: an ordinary write goes through the link.
  await world.shell("echo through > dir/file");
  expect(readFileSync(outside, "utf8")).toBe("through\n");
});

test("a folder that keeps turning into a link leads neither a copy nor a restore outside", async () => {
  const world = createWorld();
  const outside = join(world.root, "outside");
  world.write("../outside/secret", "outside-secret");
  for (let index = 0; index < 100; index++) world.write(`dir/${index}`, `${index}`);
  world.write("dir/secret", "inside");
  symlinkSync(outside, join(world.workspace, "link"));
  const { bash, call } = await world.connect();
  await bash("rm dir/[0-9]*");
  const [{ id }] = (await call("bash_undo", { list: true })).checkpoints;
  const swap = `const { renameSync: move } = require("fs"); console.log("go");
    for (;;) for (const [a, b] of [["dir", "real"], ["link", "dir"], ["dir", "link"], ["real", "dir"]])
      try { move(a, b) } catch { try { move("dir", "made" + Math.random()); move(a, b) } catch {} }`;
  const { job_id } = await bash(`node -e '${swap}'`, { wait_ms: 1000 });
  for (let round = 0; round < 4; round++) await call("bash_undo", { id, force: true });
  await call("job_stop", { job_id });
  expect(readdirSync(outside)).toEqual(["secret"]);
  expect(storedText(world)).not.toContain("outside-secret");
});

test("bash_undo follows approval rules and --read-only, is in the lean list, and can be turned off", async () => {
  const world = createWorld();
  const names = ({ tools }) => tools.map(({ name }) => name);
  const [lean, readOnly] = await Promise.all([["--lean"], ["--read-only"]].map((args) => world.connect({ args })));
  expect([names(lean).includes("bash_undo"), names(readOnly).includes("bash_undo")]).toEqual([true, false]);
  await lean.bash("rm README.md");
  expect((await readOnly.fail("bash_undo")).code).toBe("DENIED");
  world.overlay("bash", "approval: {bash_undo: ask}");
  expect((await lean.fail("bash_undo")).code).toBe("APPROVAL_REQUIRED");
  expect((await world.cli(["check", "--strict"])).status).toBe(0);
  world.overlay("bash", "spec: {undo: false}");
  expect((await lean.bash("echo unsaved > a")).notices ?? []).not.toContainEqual(expect.stringContaining("undo"));
  expect((await lean.fail("bash_undo")).message).toContain("turned off");
  expect(names(await lean.client.listTools())).not.toContain("bash_undo");
  expect([has(world, "README.md"), storedText(world).includes("unsaved")]).toEqual([false, false]);
  world.overlay("bash", "spec: {undo: {store_md: 1}}");
  expect((await world.cli(["check"])).stdout).toContain('Did you mean "store_mb"');
});

describeWith({ root }, "as an ordinary user", () => {
  test("closed folders are opened for a restore, and what a call brings to light is not taken for new", async () => {
    const world = createWorld({ repo: false });
    for (const path of ["src/deep/a", "other/kept", "closed/old"]) world.write(path, path);
    await world.shell("chmod 000 closed");
    asOrdinaryUser(world);
    const before = readTree(world.workspace);
    const { bash, call } = await world.connect();
    await bash(
      "echo b > src/deep/a; mkdir new; touch new/c; chmod 555 new src/deep; chmod 000 other; chmod 755 closed",
    );
    const { undone } = await call("bash_undo");
    expect(undone.added).toBe(1);
    expect(readTree(world.workspace)).toEqual(before);
  });
});

describeWithEngine("a container", (engine) => {
  test("leaves a checkpoint", async () => {
    const world = engine.world();
    world.write("notes", "notes");
    const before = readTree(world.workspace);
    const { call } = await world.connect();
    const { notices } = await call("docker_run", script("rm notes README.md; echo x > new", { workspace: "write" }));
    expect(notices).toContainEqual(expect.stringContaining("1 file with uncommitted content: notes"));
    await call("bash_undo");
    expect(readTree(world.workspace)).toEqual(before);
  });
});
