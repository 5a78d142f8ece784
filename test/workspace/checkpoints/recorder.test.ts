import { chmodSync, chownSync, mkdirSync, renameSync, rmSync, symlinkSync, writeFileSync } from "node:fs";
import { join } from "node:path";
import { expect, test, vi } from "vitest";
import { withCheckpoint } from "../../../host/undo/covered.ts";
import { takeBack } from "../../../host/undo/take-back.ts";
import { locateSite } from "../../../registry/site.ts";
import { DEFAULT_UNDO_LIMITS } from "../../../schemas/undo-settings.ts";
import { deferred } from "../../../system/deferred.ts";
import { gitHistory } from "../../../toolboxes/git/outside/history/history.ts";
import { Recorder } from "../../../workspace/checkpoints/recorder.ts";
import { Store } from "../../../workspace/checkpoints/store.ts";
import { Watcher } from "../../../workspace/watcher.ts";
import { describeWith, root } from "../../support/requires.ts";
import { createWorld, DIST } from "../../support/world.ts";
import { readTree } from "./tree.ts";

/** A recorder with no server around it. Its first scan waits for `gate`. */
function record(world, { gate = Promise.resolve(), patienceMs = 60_000 } = {}) {
  const { workspace, env } = world;
  const site = locateSite({ dist: DIST, workspace, env });
  const store = new Store(join(site.stateFolder, "undo"), workspace, () => DEFAULT_UNDO_LIMITS);
  const policy = { rules: [{ path: workspace, access: "write" }], protect: [], hide: [] };
  const watcher = new Watcher(() => {});
  const sources = { site, store, watcher, patienceMs, history: gitHistory, revision: () => 1 };
  const recorder = new Recorder({ ...sources, policy: () => gate.then(() => policy) });
  world.defer(() => recorder.close().then(() => watcher.close()));
  const label = { call_id: "1", tool: "test", summary: "" };
  const call = (work) =>
    withCheckpoint({ current: () => recorder, store }, { label, isJob: () => false }, async () => work());
  const undo = async ({ checkpoint }, force = false) => (await call(() => takeBack(recorder, checkpoint, force))).value;
  return { recorder, call, undo };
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
