import { cpSync } from "node:fs";
import { join } from "node:path";
import { expect, test } from "vitest";
import { createWorld, DIST } from "./support/world.ts";

test("the package also runs as cli.js", async () => {
  const call = [join(DIST, "cli.js"), "call", "bash_run", '{"command":"echo hi"}'];
  expect((await createWorld().exec(process.execPath, call)).stdout).toMatch(/^hi\n/);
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
