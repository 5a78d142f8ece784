import { existsSync, lstatSync, mkdirSync, readdirSync, readFileSync, statSync, symlinkSync } from "node:fs";
import { join } from "node:path";
import { Client } from "@modelcontextprotocol/sdk/client/index.js";
import { StdioClientTransport } from "@modelcontextprotocol/sdk/client/stdio.js";
import { quote } from "shell-quote";
import { parse as parseToml } from "smol-toml";
import { describe, expect, it } from "vitest";
import { describeWith, hasProgram, linux } from "../support/requires.ts";
import { CLI, createWorld } from "../support/world.ts";

const read = (world, file) => readFileSync(join(world.workspace, file), "utf8");
const load = (world, file) => (file.endsWith(".toml") ? parseToml : JSON.parse)(read(world, file));
const setup = (world, ...args) => world.cli(["setup", ...args]);
const LOCAL = ".claude/settings.local.json";
const POLICY = "../home/.gemini/policies/toolcrib.toml";

describe("toolcrib setup", () => {
  it.each([
    ["claude", ".mcp.json", "mcpServers", LOCAL, { permissions: { deny: ["Bash", "Monitor", "PowerShell"] } }],
    ["codex", ".codex/config.toml", "mcp_servers", ".codex/config.toml", { features: { shell_tool: false } }],
    ["cursor", ".cursor/mcp.json", "mcpServers", ".cursor/cli.json", { permissions: { deny: ["Shell(*)"] } }],
    ["vscode", ".vscode/mcp.json", "servers", ".vscode/mcp.json", { servers: { toolcrib: { type: "stdio" } } }],
    [
      "gemini",
      ".gemini/settings.json",
      "mcpServers",
      POLICY,
      { rule: [{ toolName: "run_shell_command", decision: "deny" }] },
    ],
  ])("sets up %s once, with a command that works anywhere, and undoes it", async (name, file, key, other, setting) => {
    const world = createWorld({ repo: false, name: 'my "prøject"' });
    const first = await setup(world, name, "--yes");
    expect(first).toMatchObject({ status: 0, stdout: expect.stringContaining("stay outside the sandbox") });
    expect(load(world, other)).toMatchObject(setting);
    const written = read(world, file);
    expect((await setup(world, name)).stdout).toContain("already set up");
    expect(read(world, file)).toBe(written);

    const { command, args } = load(world, file)[key].toolcrib;
    const client = new Client({ name: "test", version: "1" });
    world.defer(() => client.close());
    const env = { ...world.env, PATH: "/nonexistent" };
    await client.connect(new StdioClientTransport({ command, args, cwd: "/", env, stderr: "ignore" }));
    const { structuredContent } = await client.callTool({ name: "bash_run", arguments: { command: "pwd" } });
    expect(structuredContent.stdout).toBe(`${world.workspace}\n`);
    await client.close();

    expect((await setup(world, name, "--undo", "--yes")).status).toBe(0);
    expect(readdirSync(world.workspace)).toEqual([]);
    expect(existsSync(join(world.workspace, POLICY))).toBe(false);
  });

  it("writes nothing with --print, or with nobody to ask", async () => {
    const world = createWorld({ repo: false });
    world.write(".mcp.json", '{\n  "mcpServers": {\n    "a": {\n      "token": "hunter2"\n    }\n  }\n}\n');
    const printed = await setup(world, "claude", "--print");
    expect(printed).toMatchObject({ status: 0, stdout: expect.stringMatching(/^\+ +"Bash",$/m) });
    expect(printed.stdout).not.toContain("hunter2");
    expect(await setup(world, "claude")).toMatchObject({ status: 2, stderr: expect.stringContaining("--yes") });
    expect(JSON.parse((await setup(world, "claude", "--print", "--json")).stdout).written).toBe(false);
    expect(read(world, ".mcp.json")).not.toContain("toolcrib");
    expect(readdirSync(world.workspace)).toEqual([".mcp.json"]);
  });

  it.each([
    ["claude", LOCAL, '{\n"permissions": ', "line 2"],
    ["claude", LOCAL, '{"permissions": {"deny": "Bash"}}', "not a list"],
    ["claude", ".mcp.json", '{"mcpServers": []}', "not a map"],
    ["claude", ".mcp.json", '{"mcpServers": {}, "mcpServers": {}}', "repeated"],
    ["codex", ".codex/config.toml", "[features\n", "line 1"],
  ])("leaves every file of %s alone when %s holds %j", async (name, file, text, reason) => {
    const world = createWorld({ repo: false });
    world.write(file, text);
    const { status, stderr } = await setup(world, name, "--yes");
    expect([status, stderr]).toEqual([2, expect.stringContaining(reason)]);
    expect(read(world, file)).toBe(text);
    expect(readdirSync(world.workspace)).toHaveLength(1);
  });

  it("undoes only what it did, and keeps later edits", async () => {
    const world = createWorld({ repo: false });
    world.write(LOCAL, '{"permissions": {"deny": ["Bash"]}}');
    world.write(".codex/config.toml", "[features]\nshell_tool = true # mine\n");
    for (const name of ["claude", "codex"]) await setup(world, name, "--yes");
    world.write(".codex/config.toml", `model = "x"\n${read(world, ".codex/config.toml")}`);
    for (const name of ["claude", "codex"]) await setup(world, name, "--undo", "--yes");
    expect(load(world, LOCAL).permissions.deny).toEqual(["Bash"]);
    expect(read(world, ".codex/config.toml")).toBe('model = "x"\n[features]\nshell_tool = true # mine\n');
  });

  it("updates its entry through a link, and keeps the file's mode, its byte order mark and the user's keys", async () => {
    const world = createWorld({ repo: false });
    const entry = { command: "old", env: { MINE: "1" } };
    const real = world.write("../real.json", `\ufeff${JSON.stringify({ mcpServers: { toolcrib: entry } })}`, 0o600);
    symlinkSync(real, join(world.workspace, ".mcp.json"));
    world.env.XDG_CONFIG_HOME = join(world.root, "config");
    expect((await setup(world, "claude", "--yes", "--read-only", "--toolboxes", "../t")).stdout).toContain(real);
    expect(lstatSync(join(world.workspace, ".mcp.json")).isSymbolicLink()).toBe(true);
    expect(statSync(real).mode & 0o777).toBe(0o600);
    expect(JSON.parse(read(world, ".mcp.json").slice(1)).mcpServers.toolcrib).toMatchObject({
      args: [CLI, "serve", "--workspace", world.workspace, "--toolboxes", world.tmp, "--read-only"],
      env: { MINE: "1", XDG_CONFIG_HOME: world.env.XDG_CONFIG_HOME },
    });
  });

  it("keeps Gemini's user policy until the last workspace is undone", async () => {
    const world = createWorld({ repo: false });
    mkdirSync(join(world.root, "second"));
    const second = ["--workspace", "../second"];
    for (const more of [[], second, ["--undo"]]) await setup(world, "gemini", "--yes", ...more);
    expect(read(world, POLICY)).toContain("deny");
    await setup(world, "gemini", "--yes", "--undo", ...second);
    expect(existsSync(join(world.workspace, POLICY))).toBe(false);
  });
});

describeWith({ "util-linux's script": linux && hasProgram("script") }, "toolcrib setup on a terminal", () => {
  it.each([
    ["y", true],
    ["n", false],
  ])("shows the change, asks, and obeys %s", async (answer, written) => {
    const world = createWorld({ repo: false });
    const command = quote([process.execPath, CLI, "setup", "vscode"]);
    const { stdout } = await world.exec("script", ["-qec", command, "/dev/null"], { input: `${answer}\n` });
    expect(stdout).toMatch(/"servers"[\s\S]*Make these changes\?/);
    expect(existsSync(join(world.workspace, ".vscode/mcp.json"))).toBe(written);
  });
});
