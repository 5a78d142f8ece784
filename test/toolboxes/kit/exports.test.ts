import { execFileSync, spawnSync } from "node:child_process";
import { cpSync, symlinkSync } from "node:fs";
import { dirname, join } from "node:path";
import { expect, it } from "vitest";
import { docExample } from "../../support/doc-example.ts";
import { describeWith } from "../../support/requires.ts";
import { createWorld, DIST, writeFile } from "../../support/world.ts";

const PACKAGE = dirname(DIST);
const PYTHON = "/usr/bin/python3";

/** The example toolbox beside a copy of the built package, which has none of its development dependencies. */
function wordsToolbox(world) {
  const folder = join(world.home, ".config/toolcrib/toolboxes/words");
  for (const file of ["toolbox.yaml", "main.mjs"]) writeFile(join(folder, file), docExample(`words/${file}`));
  for (const entry of ["dist", "package.json"]) {
    cpSync(join(PACKAGE, entry), join(folder, "node_modules/toolcrib", entry), { recursive: true });
  }
  return folder;
}

it("runs a toolbox that imports toolcrib/kit", async () => {
  const world = createWorld();
  wordsToolbox(world);
  const { stdout } = await world.cli(["call", "words_count", '{"path":"README.md"}', "--json"]);
  expect(JSON.parse(stdout)).toEqual({ words: 1 });
});

it("rejects a toolbox whose identity disagrees with its manifest", async () => {
  const world = createWorld();
  writeFile(join(wordsToolbox(world), "toolbox.yaml"), `${docExample("words/toolbox.yaml")}canonical_for: [wc]\n`);
  const { status, stderr } = await world.cli(["call", "words_count", '{"path":"README.md"}']);
  expect(status).toBe(1);
  expect(stderr).toContain("identity mismatch");
});

it("ships declarations that accept the examples and reject a wrong argument", async () => {
  const world = createWorld({ repo: false });
  const cwd = wordsToolbox(world);
  for (const name of ["zod", "@types"])
    symlinkSync(join(PACKAGE, "node_modules", name), join(cwd, "node_modules", name));
  writeFile(join(cwd, "main.mts"), docExample("words/main.mjs"));
  const wrong = '// @ts-expect-error\nawait host.call("bash_run", { command: 1 });\n';
  writeFile(join(cwd, "client.mts"), docExample("client/main.mjs") + wrong);
  const tsc = [join(PACKAGE, "node_modules/typescript/bin/tsc"), "--noEmit", "--strict", "--module", "nodenext"];
  const checked = await world.exec(process.execPath, [...tsc, "--types", "node", "main.mts", "client.mts"], { cwd });
  expect(checked).toMatchObject({ status: 0, stdout: "" });
});

describeWith({ grpc_tools: spawnSync(PYTHON, ["-c", "import grpc_tools"]).status === 0 }, "a toolbox in Python", () => {
  it("needs only the handshake and the .proto", async () => {
    const world = createWorld({ repo: false });
    const folder = dirname(world.overlay("greet", `run: [${PYTHON}, "\${TOOLBOX_DIR}/main.py"]`));
    writeFile(join(folder, "main.py"), docExample("greet/main.py"));
    const proto = [`-I${DIST}/proto/codefly/services/toolbox/v0`, "toolbox.proto"];
    execFileSync(PYTHON, [
      "-m",
      "grpc_tools.protoc",
      `--python_out=${folder}`,
      `--grpc_python_out=${folder}`,
      ...proto,
    ]);
    const { call, fail } = await world.connect();
    expect(await call("greet_hello", { name: "Ada" })).toEqual({ text: "Hello, Ada" });
    expect((await fail("greet_hello")).code).toBe("INVALID_ARGUMENT");
  });
});
