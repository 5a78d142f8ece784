import { createHash } from "node:crypto";
import { cpSync, existsSync, readdirSync, readFileSync } from "node:fs";
import { join } from "node:path";
import { expect, test } from "vitest";
import { CLI, createWorld, DIST, writeFile } from "./support/world.ts";

const SAMPLES = join(import.meta.dirname, "fixtures/stored-v1");
const sample = (name) => readFileSync(join(SAMPLES, name), "utf8");

test("a version 1 audit trail, overlay, private home and record of protections still open", async () => {
  const world = createWorld();
  const state = join(world.home, ".local/state/toolcrib");
  const own = join(
    state,
    "workspaces",
    `project-${createHash("sha256").update(world.workspace).digest("hex").slice(0, 12)}`,
  );
  writeFile(join(state, "audit.jsonl"), sample("audit.jsonl").replaceAll("/project", world.workspace));
  writeFile(join(world.home, ".config/toolcrib/toolboxes/bash/toolbox.yaml"), sample("toolbox.yaml"));
  writeFile(join(own, "homes/bash/cache"), "kept");
  writeFile(join(own, "protected/0123456789abcdef"), world.write("a/b/frozen", ""));

  expect((await world.cli(["log"])).stdout).toMatch(/echo hi.*git status/s);
  expect(JSON.parse((await world.cli(["check", "--json"])).stdout).toolboxes[0]).toMatchObject({
    allow_hosts: ["api.example.com"],
    profiles: ["git-indirect"],
  });
  expect(await (await world.connect()).bash("cat ~/cache; echo >> a/b/frozen")).toMatchObject({
    stdout: "kept",
    exit_code: 1,
  });
});

test("a version 1 installed toolbox still runs, and can be uninstalled", async () => {
  const world = createWorld();
  const shelf = join(world.home, ".config/toolcrib/installed");
  cpSync(join(SAMPLES, "installed"), shelf, { recursive: true, verbatimSymlinks: true });
  expect((await (await world.connect()).call("greet_hello")).stdout).toBe("hello\n");
  expect((await world.cli(["uninstall", "greet"])).status).toBe(0);
  expect(readdirSync(shelf, { recursive: true })).toEqual([".versions"]);
});

test("a version 1 client set-up still starts the server, and can be renewed and undone", async () => {
  const world = createWorld({ repo: false });
  const here = (name) => sample(`setup/${name}`).replaceAll("/project", world.workspace).replace("/dist", DIST);
  writeFile(join(world.home, ".local/state/toolcrib/setup.json"), here("setup.json"));
  const [servers, settings] = [
    world.write(".mcp.json", here("mcp.json")),
    world.write(".claude/settings.json", here("settings.json")),
  ];
  const read = (file) => JSON.parse(readFileSync(file, "utf8"));
  expect((await world.exec(process.execPath, read(servers).mcpServers.toolcrib.args)).status).toBe(0);
  await world.cli(["setup", "claude", "--yes"]);
  expect(read(servers).mcpServers.toolcrib.args[0]).toBe(CLI);
  await world.cli(["setup", "claude", "--undo", "--yes"]);
  expect([existsSync(servers), read(settings)]).toEqual([false, { permissions: { deny: ["Bash"] } }]);
});
