import { cpSync, readdirSync, rmSync } from "node:fs";
import { join } from "node:path";
import { expect, test } from "vitest";
import { CLI, createWorld, DIST, writeFile } from "./support/world.ts";

test("V8 accepts the compiled form of every chunk, of those that load late too", async () => {
  const world = createWorld();
  const spy = writeFile(
    join(world.root, "spy.cjs"),
    `const vm = require("node:vm");
    vm.Script = class extends vm.Script {
      constructor(...given) { super(...given); console.error("rejected:", this.cachedDataRejected); }
    };`,
  );
  const { stderr } = await world.exec(process.execPath, ["-r", spy, CLI, "call", "bash_run", '{"command":"true"}']);
  expect(new Set(stderr.trim().split("\n"))).toEqual(new Set(["rejected: false"]));
});

test("a package that another Node built runs without its compiled forms, also as cli.js", async () => {
  const world = createWorld();
  const dist = join(world.root, "toolcrib/dist");
  cpSync(DIST, dist, { recursive: true });
  cpSync(join(DIST, "../package.json"), join(dist, "../package.json"));
  const compiled = readdirSync(dist, { recursive: true }).filter((file) => file.includes(process.version));
  for (const file of compiled) rmSync(join(dist, file));
  const { stdout } = await world.exec(process.execPath, [
    `${dist}/cli.js`,
    "call",
    "bash_run",
    '{"command":"echo hi"}',
  ]);
  expect([compiled.length > 0, stdout]).toEqual([true, expect.stringMatching(/^hi\n/)]);
});

test("a bundle cannot load a package from a node_modules folder", async () => {
  const world = createWorld({ repo: false });
  world.write("node_modules/planted/index.js", 'console.log("ran")');
  world.write("code/main.js", '(function (require) { require("planted"); })');
  cpSync(join(DIST, "load.cjs"), join(world.workspace, "load.cjs"));
  world.write("main.cjs", 'require("./load.cjs").run(__filename, "code", "main.js");');
  expect(await world.exec(process.execPath, ["main.cjs"])).toMatchObject({
    stdout: "",
    stderr: expect.stringContaining("Cannot find module planted"),
  });
  expect((await world.exec(process.execPath, ["-e", 'require("planted")'])).stdout).toBe("ran\n");
});
