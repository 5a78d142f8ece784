import { chmodSync, chownSync, mkdirSync, renameSync, rmSync, symlinkSync, writeFileSync } from "node:fs";
import { join } from "node:path";
import { setTimeout as sleep } from "node:timers/promises";
import { expect, test, vi } from "vitest";
import { withCheckpoint } from "../../../host/undo/covered.ts";
import { takeBack } from "../../../host/undo/take-back.ts";
import { locateSite } from "../../../registry/site.ts";
import { DEFAULT_UNDO_LIMITS } from "../../../schemas/undo-settings.ts";
import { deferred } from "../../../system/deferred.ts";
import { gitHistory } from "../../../toolboxes/git/outside/history/history.ts";
import { MIN_BULK_FOLDERS } from "../../../workspace/checkpoints/first-scan.ts";
import { replay } from "../../../workspace/checkpoints/journal.ts";
import { journalsIn } from "../../../workspace/checkpoints/owner.ts";
import { Recorder } from "../../../workspace/checkpoints/recorder.ts";
import { Store } from "../../../workspace/checkpoints/store.ts";
import { Watcher } from "../../../workspace/watcher.ts";
import { describeWith, root } from "../../support/requires.ts";
import { createWorld, DIST } from "../../support/world.ts";
import { readTree } from "./tree.ts";

/** A recorder with no server around it. Its first scan waits for `gate`. */
function record(world, { gate = Promise.resolve(), patienceMs = 60_000, rules = [] } = {}) {
  const { workspace, env } = world;
  const site = locateSite({ dist: DIST, workspace, env });
  const store = new Store(join(site.stateFolder, "undo"), workspace, () => DEFAULT_UNDO_LIMITS);
  const policy = { rules: [{ path: workspace, access: "write" }, ...rules], protect: [], hide: [] };
  const watcher = new Watcher(() => {});
  const sources = { site, store, watcher, patienceMs, history: gitHistory, revision: () => 1 };
  const recorder = new Recorder({ ...sources, policy: () => gate.then(() => policy) });
  world.defer(() => recorder.close().then(() => watcher.close()));
  const label = { call_id: "1", tool: "test", summary: "" };
  const call = (work) =>
    withCheckpoint({ current: () => recorder, store }, { label, isJob: () => false }, async () => work());
  const undo = async ({ checkpoint }, force = false) => (await call(() => takeBack(recorder, checkpoint, force))).value;
  return { recorder, store, call, undo };
}

test("a call does not wait for a slow first scan or for its copies, and says what that costs", async () => {
  const world = createWorld({ repo: false });
  const gate = deferred();
  const { recorder, call } = record(world, { gate: gate.promise, patienceMs: 0 });
  expect(await call(() => "ran")).toEqual({ value: "ran", failure: expect.stringContaining("first scan") });
  gate.resolve();
  await recorder.scanned;
  const { gap } = await call(() => world.write("a", "a"));
  expect(gap).toBeUndefined();
  await recorder.withFreshMirror([], async () => {});
  // It is found with no time to copy it, and is gone before the backlog gets its turn.
  world.write("late", "late");
  vi.spyOn(recorder, "catchUp").mockResolvedValue();
  expect((await call(() => rmSync(join(world.workspace, "late")))).gap).toContain(
    "late (the scan had not copied it yet)",
  );
});

test("more events than the kernel's queue holds lose no change", async () => {
  const world = createWorld({ repo: false });
  world.write("deep/last", "before");
  const before = readTree(world.workspace);
  const { call, undo } = record(world);
  const flooded = await call(() => {
    for (let index = 0; index < 20_000; index++)
      writeFileSync(join(world.workspace, `${index % 2}`), "x", { flag: "a" });
    world.write("deep/last", "after");
  });
  await undo(flooded);
  expect(readTree(world.workspace)).toEqual(before);
});

test("a first scan of many tracked folders tells clean files from all others, and its journal holds them", async () => {
  const world = createWorld();
  for (let index = 0; index < MIN_BULK_FOLDERS + 5; index++) world.write(`src/${index}/clean`, `clean ${index}`);
  for (const path of ["src/1/dirty", "src/2/0 é\n", "src/é/clean", "src/3/deep/clean"]) world.write(path, "old");
  world.write("src/4/private", "private", 0o600);
  world.write("src/5/secret", "secret");
  await world.shell(
    String.raw`mkdir src/$'\xff'; echo x >src/$'\xff/\xfe'; echo y >src/6/$'\xfe'; ln -s clean src/6/link`,
  );
  // Git trusts no file that is as new as its index.
  await sleep(50);
  world.git("add", ".");
  world.write("src/1/dirty", "new");
  world.write("src/1/untracked", "untracked");
  const before = readTree(world.workspace);
  const rules = [
    { path: join(world.workspace, ".git"), access: "read" },
    { path: join(world.workspace, "src/5/secret"), access: "none" },
  ];
  const { recorder, store, call, undo } = record(world, { rules });
  await recorder.scanned;
  const packed = [...recorder.survey.mirror.folders.values()].filter((folder) => folder.packed);
  expect(packed.length).toBeGreaterThanOrEqual(MIN_BULK_FOLDERS);
  const { states } = await replay(journalsIn(store.folder)[0].folder);
  expect([...states.keys()].filter((path) => path !== ".git").sort()).toEqual(
    Object.keys(before)
      .filter((path) => path !== "src/5/secret")
      .sort(),
  );
  expect(states.get("src/4/private")).toMatchObject({ mode: 0o600, lent: world.git("rev-parse", ":src/4/private") });

  expect((await call(() => world.shell("chmod u+r src/*; touch src/7"))).checkpoint).toBeUndefined();
  const linked = await call(() => world.shell("ln src/8/clean other; echo more >>other"));
  expect(linked.checkpoint.changes.map(({ path }) => path).sort()).toEqual(["other", "src/8/clean"]);
  await undo(linked);
  const removed = await call(() => world.shell("find src -depth ! -name secret -delete"));
  expect(removed.gap).toBeUndefined();
  await undo(removed);
  expect(readTree(world.workspace)).toEqual(before);
});

test("a call that closes a folder is told that what it did inside is not covered", async () => {
  const world = createWorld({ repo: false });
  world.write("folder/file", "before");
  const uid = vi.spyOn(process, "getuid").mockReturnValue(1000);
  world.defer(() => uid.mockRestore());
  const { gap } = await record(world).call(() => world.shell("echo after >folder/file; chmod 0 folder"));
  expect(gap).toContain("folder (it can no longer be listed");
});

test("with no file events and no /proc, changes are found by scanning and a link is still not followed", async () => {
  const world = createWorld({ repo: false });
  const platform = Object.getOwnPropertyDescriptor(process, "platform");
  world.defer(() => Object.defineProperty(process, "platform", platform));
  Object.defineProperty(process, "platform", { value: "darwin" });
  for (const path of ["kept/a", "swapped/b"]) world.write(path, path);
  mkdirSync(join(world.root, "outside"));
  const { call, undo } = record(world);
  const removed = await call(() => world.shell("rm kept/a swapped/b"));
  renameSync(join(world.workspace, "swapped"), join(world.workspace, "moved"));
  symlinkSync("../outside", join(world.workspace, "swapped"));
  expect(await undo(removed, true)).toMatchObject({ steps: [{ path: "kept/a" }], skipped: [{ reason: "blocked" }] });
  expect(readTree(join(world.root, "outside"))).toEqual({});
});

describeWith({ root }, "as root", () => {
  test("another user's files stay as closed as they are to the shell", async () => {
    const world = createWorld({ repo: false });
    chownSync(world.write("private", "theirs", 0o600), 1234, 1234);
    world.write("folder/file", "mine");
    const { call, undo } = record(world);
    const removed = await call(() => world.shell("rm private folder/file"));
    chownSync(join(world.workspace, "folder"), 1234, 1234);
    chmodSync(join(world.workspace, "folder"), 0o755);
    expect((await undo(removed, true)).skipped).toEqual([
      { path: "private", reason: "unreadable" },
      { path: "folder/file", reason: "blocked", detail: "EACCES" },
    ]);
  });
});
