import { execFileSync } from "node:child_process";
import { appendFileSync, mkdirSync, renameSync, rmSync, symlinkSync, writeFileSync } from "node:fs";
import { join } from "node:path";
import { expect, test } from "vitest";
import { queueSize } from "../../workspace/event-support.ts";
import { watchTree } from "../../workspace/tree.ts";
import { Watcher } from "../../workspace/watcher.ts";
import { describeWith, linux } from "../support/requires.ts";
import { createWorld } from "../support/world.ts";

function watchWorld() {
  const world = createWorld({ repo: false });
  const [seen, warnings] = [new Set(), []];
  const watcher = new Watcher((message) => warnings.push(message));
  world.defer(() => watcher.close());
  watchTree(watcher, world.workspace, {
    enters: (folder) => !folder.toString().endsWith("/ignored"),
    onChange: ({ path, kind }) => seen.add(`${kind} ${path.subarray(world.workspace.length + 1).toString("latin1")}`),
    onOverflow: () => seen.add("overflow"),
  });
  const changesOf = async (work) => {
    seen.clear();
    work((path) => join(world.workspace, path));
    await watcher.settle();
    return [...seen].sort();
  };
  return { world, warnings, changesOf };
}

describeWith({ Linux: linux }, "the watcher", () => {
  test("has reported every change by the time it settles, with names as bytes", async () => {
    const { world, changesOf } = watchWorld();
    for (let round = 0; round < 200; round++) {
      expect(await changesOf((at) => writeFileSync(at(`${round}`), "x"))).toEqual([
        `content ${round}`,
        `entry ${round}`,
      ]);
    }
    const odd = (name) => Buffer.from(`${world.workspace}/${name}`, "latin1");
    expect(await changesOf(() => mkdirSync(odd("\xe9\n")))).toEqual(["entry \xe9\n"]);
    expect(await changesOf(() => symlinkSync("x", odd("\xe9\n/\xff")))).toEqual(["entry \xe9\n/\xff"]);
  });

  test("follows folders that appear, move or are replaced, and enters no link", async () => {
    const { world, changesOf } = watchWorld();
    await changesOf((at) => {
      for (const path of ["a/b/file", "ignored/file"]) world.write(path, "");
      symlinkSync(world.home, at("link"));
    });
    await changesOf((at) => renameSync(at("a"), at("c")));
    const touch = (at) => ["c/b/file", "ignored/file", "link/file"].map((path) => appendFileSync(at(path), "x"));
    expect(await changesOf(touch)).toEqual(["content c/b/file"]);
    await changesOf((at) => [rmSync(at("c"), { recursive: true }), world.write("c/b/file", "")]);
    expect(await changesOf(touch)).toEqual(["content c/b/file"]);
  });

  test("signals a full queue, and then watches what it missed", async () => {
    const { world, warnings, changesOf } = watchWorld();
    const flood = `for ((i = 0; i < ${queueSize()}; i++)); do echo >&3; echo >&4; done 3> a 4> b; mkdir late`;
    const lost = await changesOf(() => execFileSync("bash", ["--norc", "-c", flood], { cwd: world.workspace }));
    expect([lost.includes("entry late"), lost.includes("overflow"), warnings.length]).toEqual([false, true, 1]);
    expect(await changesOf((at) => mkdirSync(at("late/x")))).toEqual(["entry late/x"]);
  });
});
