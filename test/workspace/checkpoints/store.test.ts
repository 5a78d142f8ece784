import { cpSync, existsSync, readdirSync, readFileSync, rmSync, utimesSync, writeFileSync } from "node:fs";
import { join } from "node:path";
import { expect, test } from "vitest";
import { CLI, createWorld } from "../../support/world.ts";
import { readTree, storedBytes, storeOf } from "./tree.ts";

const FIXTURE = join(import.meta.dirname, "../../fixtures/undo-v1");
const random = (name, kilobytes) => `head -c ${kilobytes}k /dev/urandom > ${name}`;
const bytesOf = (world, name) => readFileSync(join(world.workspace, name));

function age(folder, days) {
  const time = new Date(Date.now() - days * 86_400_000);
  for (const path of ["", ...Object.keys(readTree(folder))]) utimesSync(join(folder, path), time, time);
}

test("the store keeps to its size by dropping the oldest checkpoints, and says what does not fit", async () => {
  const world = createWorld();
  world.overlay("bash", "spec: {undo: {store_mb: 2, file_mb: 0.5}}");
  const { bash, call } = await world.connect();
  await bash(`${random("same", 400)}; for n in 1 2 3 4 5 6 7 8; do cp same same$n; done`);
  expect(storedBytes(world)).toBeLessThan(500_000);
  await bash("rm same*");
  let previous: Buffer;
  for (let round = 0; round < 10; round++) {
    previous = round > 0 && bytesOf(world, "a");
    expect((await bash(random("a", 300))).notices).toBeUndefined();
    expect(storedBytes(world)).toBeLessThanOrEqual(2 * 2 ** 20);
  }
  expect((await call("bash_undo", { list: true })).checkpoints.length).toBeLessThan(7);
  await call("bash_undo");
  expect(bytesOf(world, "a").equals(previous)).toBe(true);

  expect((await bash(random("big", 600))).notices[0]).toMatch(/cannot be undone: big \(larger than 0.5 MB/);
  expect((await call("bash_undo")).skipped).toEqual([{ path: "big", reason: expect.stringContaining("no copy") }]);
  expect((await bash("rm big")).notices[0]).toMatch(/cannot be undone: big/);
  const crowded = await bash(`for n in 1 2 3 4 5 6; do ${random("f$n", 450)}; done; echo small > small`);
  expect(crowded).toMatchObject({ exit_code: 0, notices: [expect.stringMatching(/cannot be undone: f.*store_mb/)] });
  expect(storedBytes(world)).toBeLessThanOrEqual(2 * 2 ** 20);
  await bash("rm small");
  expect((await call("bash_undo")).restored).toEqual(["small"]);
});

test("a full disk fails no call, and undo works again once there is room", async () => {
  const world = createWorld();
  await world.cli(["call", "bash_run", '{"command":"true"}']);
  const store = storeOf(world);
  const small = ["--dev-bind", "/", "/", "--size", "262144", "--tmpfs", store, "--die-with-parent"];
  world.launcher = (args) => ["bwrap", [...small, process.execPath, CLI, ...args]];
  const { bash, call, pid } = await world.connect();
  await bash("true");
  const filler = `/proc/${readFileSync(`/proc/${pid}/task/${pid}/children`, "utf8").trim()}/root${store}/filler`;
  expect(() => writeFileSync(filler, Buffer.alloc(300_000))).toThrow("ENOSPC");
  expect(await bash("echo one > a")).toMatchObject({
    exit_code: 0,
    notices: [expect.stringContaining("disk is full")],
  });
  rmSync(filler);
  expect((await bash("echo two > a")).notices).toBeUndefined();
  await call("bash_undo");
  expect(bytesOf(world, "a").toString()).toBe("one\n");
});

test("old checkpoints expire with their content, and so does the store of a workspace that is gone", async () => {
  const world = createWorld();
  const run = (command, ...flags) => world.cli([...flags, "call", "bash_run", JSON.stringify({ command })]);
  for (const name of ["gone", "recent"]) {
    world.write(`../${name}/file`, name);
    await run("rm file", "--workspace", `../${name}`);
    rmSync(join(world.root, name), { recursive: true });
  }
  world.write("old", "old content");
  await run("rm old");
  age(storeOf(world, "gone"), 8);
  age(storeOf(world, "recent"), 6);
  age(storeOf(world), 8);
  await run("touch new");
  expect(["gone", "recent"].map((name) => existsSync(storeOf(world, name)))).toEqual([false, true]);
  expect(readdirSync(join(storeOf(world), "checkpoints"))).toHaveLength(1);
  expect(JSON.stringify(readTree(storeOf(world)))).not.toContain("old content");
});

test("two servers share a store, and one's sweep spares what the other still needs", async () => {
  const world = createWorld();
  world.write("notes", "first");
  const one = await world.connect();
  await one.bash("true");
  const { job_id } = await one.bash("echo second > notes; echo written; read", { background: true });
  await expect.poll(() => bytesOf(world, "notes").toString(), { timeout: 30_000 }).toBe("second\n");
  age(join(storeOf(world), "objects"), 1);
  const two = await world.connect();
  await two.bash("true");
  await two.call("bash_undo", { list: true });
  await one.call("job_wait", { job_id, input: "\n" });
  await two.call("bash_undo");
  expect(bytesOf(world, "notes").toString()).toBe("first");
  await one.call("bash_undo");
  expect(bytesOf(world, "notes").toString()).toBe("second\n");
});

test("a store of version 1 opens whole, with a call that was cut off, and one of a later version is left alone", async () => {
  const world = createWorld({ repo: false });
  await world.cli(["undo", "--list"]);
  const store = storeOf(world);
  cpSync(FIXTURE, store, { recursive: true });
  age(store, 1);
  world.write("notes.txt", "second\n");
  const { checkpoints } = JSON.parse((await world.cli(["undo", "--list", "--json"])).stdout);
  expect(checkpoints.map(({ interrupted }) => interrupted).sort()).toEqual([true, undefined]);
  for (const { id } of checkpoints) expect((await world.cli(["undo", id, "--yes"])).status).toBe(0);
  expect(readTree(world.workspace)).toEqual({
    "cut.txt": "file 644 cut off\n",
    "notes.txt": "file 644 first\n",
    src: "folder 750",
    "src/caf\xe9": "file 755 \x00\xff",
    "src/link": "link ../notes.txt",
  });

  writeFileSync(join(store, "store.json"), '{"version":2}');
  const stored = readTree(store);
  const { stdout, status } = await world.cli(["call", "bash_run", '{"command":"rm notes.txt"}']);
  expect([status, stdout]).toEqual([0, expect.stringMatching(/cannot be undone: .* newer toolcrib/)]);
  expect(readTree(store)).toEqual(stored);
});
