import { readdirSync, readFileSync, statSync } from "node:fs";
import { join } from "node:path";
import { expect, it } from "vitest";
import { unpack } from "../../../registry/stores/unpack.ts";
import { archiveOf } from "../../support/oci-registry.ts";
import { createWorld } from "../../support/world.ts";

const link = (name, linkname) => ({ name, type: "symlink", linkname });
const into = ({ workspace }) => ({ destination: workspace, signal: new AbortController().signal });

it("keeps links that stay inside, and no mode bit but execute", async () => {
  const world = createWorld({ repo: false });
  await unpack(await archiveOf([{ name: "./bin/run", text: "x", mode: 0o4777 }, link("run", "bin/run")]), into(world));
  expect(readFileSync(join(world.workspace, "run"), "utf8")).toBe("x");
  expect(statSync(join(world.workspace, "bin/run")).mode & 0o7122).toBe(0o100);
});

it.each([
  ["a name with ..", () => [{ name: "../home/made", text: "x" }]],
  ["an absolute name", (home) => [{ name: `${home}/made`, text: "x" }]],
  ["a file below a symlink", (home) => [link("out", home), { name: "out/made", text: "x" }]],
  ["a symlink below a symlink", (home) => [link("out", home), link("out/made", ".")]],
  ["a symlink that leads out", () => [link("out", "../home")]],
  ["a chain of symlinks that leads out", () => [link("a/up", ".."), link("out", "a/up/../home")]],
  ["a hard link", (home) => [{ name: "hard", type: "link", linkname: `${home}/.gitconfig` }]],
  ["a FIFO", () => [{ name: "pipe", type: "fifo" }]],
])("refuses %s", async (_, entries) => {
  const world = createWorld({ repo: false });
  await expect(unpack(await archiveOf(entries(world.home)), into(world))).rejects.toThrow("artifact is refused");
  expect(readdirSync(world.home)).toEqual([".gitconfig"]);
});

it("refuses an archive that is cut short or is no archive", async () => {
  const whole = await archiveOf([{ name: "a", text: Array.from({ length: 9000 }, Math.random).join() }]);
  for (const bytes of [whole.subarray(0, 30_000), Buffer.alloc(2000, "text")]) {
    await expect(unpack(bytes, into(createWorld({ repo: false })))).rejects.toThrow("cannot be unpacked");
  }
});
