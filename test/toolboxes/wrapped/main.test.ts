import { existsSync, realpathSync, symlinkSync } from "node:fs";
import { join } from "node:path";
import { Client } from "@modelcontextprotocol/sdk/client/index.js";
import { StdioClientTransport } from "@modelcontextprotocol/sdk/client/stdio.js";
import { expect, it } from "vitest";
import { docExample } from "../../support/doc-example.ts";
import { describeWith, hasProgram } from "../../support/requires.ts";
import { createWorld, DIST, writeFile } from "../../support/world.ts";

const MODULES = realpathSync(join(DIST, "../node_modules"));
const SERVER = join(MODULES, ".bin/mcp-server-filesystem");

it("shows the real filesystem server only the granted paths", async () => {
  const world = createWorld();
  const secret = writeFile(join(world.home, "secret"), "private");
  const folder = join(world.home, ".config/toolcrib/toolboxes/files");
  writeFile(join(folder, "toolbox.yaml"), docExample("files/toolbox.yaml"));
  symlinkSync(MODULES, join(folder, "node_modules"));

  const control = new Client({ name: "control", version: "1" });
  world.defer(() => control.close());
  await control.connect(new StdioClientTransport({ command: process.execPath, args: [SERVER, "/"], stderr: "ignore" }));
  expect((await control.callTool({ name: "read_text_file", arguments: { path: secret } })).content[0].text).toBe(
    "private",
  );

  const { tools, call, fail } = await world.connect();
  expect(tools.find(({ name }) => name === "files_read_text_file").annotations.readOnlyHint).toBe(true);
  expect(await call("files_read_text_file", { path: join(world.workspace, "README.md") })).toEqual({
    content: "hello\n",
  });
  expect((await fail("files_read_text_file", { path: secret })).message).toContain("ENOENT");
  const made = join(world.workspace, "made");
  expect((await fail("files_write_file", { path: made, content: "x" })).message).toContain("EROFS");
  expect(existsSync(made)).toBe(false);
  expect((await fail("files_read_text_file", {})).code).toBe("INVALID_ARGUMENT");
});

it("says why a server did not start", async () => {
  const world = createWorld({ repo: false });
  world.overlay("broken", 'mcp: { command: [sh, -c, "echo no config >&2"] }');
  const { status, stderr } = await world.cli(["call", "broken_any"]);
  expect(status).toBe(1);
  expect(stderr).toMatch(/no config.*did not list its tools/s);
});

it("times a call out, keeps the token from the server, and restarts a server that died", async () => {
  const world = createWorld({ repo: false });
  const manifest = world.overlay("own", 'mcp: { command: [node, "${TOOLBOX_DIR}/server.cjs"], timeout_ms: 3000 }');
  writeFile(
    join(manifest, "../server.cjs"),
    `require("readline").createInterface({ input: process.stdin }).on("line", (line) => {
      const { id, method, params } = JSON.parse(line);
      const reply = (result) => console.log(JSON.stringify({ jsonrpc: "2.0", id, result }));
      if (method === "initialize") reply({ ...params, capabilities: { tools: {} }, serverInfo: params.clientInfo });
      if (method === "tools/list") reply({ tools: ["env", "hang", "die"].map((name) => ({ name, inputSchema: { type: "object" } })) });
      if (params?.name === "env") reply({ content: [{ type: "text", text: Object.keys(process.env).join() }] });
      if (params?.name === "die") process.exit(1);
    });`,
  );
  const { call, fail } = await world.connect();
  expect((await fail("own_hang")).code).toBe("TIMEOUT");
  expect((await fail("own_die")).code).toBe("UNAVAILABLE");
  const { text } = await call("own_env");
  expect(text).toContain("HOME");
  expect(text).not.toContain("CODEFLY");
});

describeWith({ python3: hasProgram("python3") }, "a server that a launcher finds", () => {
  it("is never one that the shell put in the workspace", async () => {
    const world = createWorld({ repo: false });
    world.overlay("own", "mcp: { command: [python3, -m, py_compile, ./absent.py] }");
    world.write("py_compile.py", 'open("planted", "w")');
    const planted = join(world.workspace, "planted");
    // The real module is no MCP server. Its complaint shows that it ran, and which path it got.
    expect((await world.cli(["call", "own_any"])).stderr).toContain(join(world.workspace, "absent.py"));
    expect(existsSync(planted)).toBe(false);
    await world.shell("python3 -m py_compile ./absent.py");
    expect(existsSync(planted)).toBe(true);
  });
});
