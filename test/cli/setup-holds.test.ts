import { existsSync, mkdirSync, readdirSync, readFileSync, symlinkSync } from "node:fs";
import { join, resolve } from "node:path";
import { Client } from "@modelcontextprotocol/sdk/client/index.js";
import { StdioClientTransport } from "@modelcontextprotocol/sdk/client/stdio.js";
import { parse as parseToml } from "smol-toml";
import { describe, expect, it } from "vitest";
import { examineSetups } from "../../cli/setup/examine.ts";
import { neededVariables } from "../../cli/setup/variables.ts";
import { locateSite } from "../../registry/site.ts";
import { CLI, createWorld, DIST } from "../support/world.ts";

const ROOT = resolve(import.meta.dirname, "../..");
const read = (world, file) => readFileSync(resolve(world.workspace, file), "utf8");
const load = (world, file) => (file.endsWith(".toml") ? parseToml : JSON.parse)(read(world, file));
const siteOf = ({ workspace, env }) => locateSite({ dist: DIST, workspace, env });
const findings = async (world) =>
  (await examineSetups(siteOf(world))).map(({ status, message, fix }) => `${status} ${message} ${fix}`);

async function setup(world, ...args) {
  const result = await world.cli(["setup", ...args, "--yes"]);
  expect(result).toMatchObject({ status: 0 });
  return result.stdout;
}

function commit(world, file, text) {
  world.write(file, text);
  world.git("add", "-f", file);
  world.git("commit", "-qm", "Settings");
}

/** Starts an entry as a client would from a subfolder, with toolcrib on PATH. */
async function start(world, { command, args }, env = {}) {
  const [bin, cwd] = [join(world.root, "bin"), join(world.workspace, "sub")];
  for (const folder of [bin, cwd]) mkdirSync(folder);
  symlinkSync(CLI, join(bin, "toolcrib"));
  const client = new Client({ name: "test", version: "1" });
  world.defer(() => client.close());
  const filled = args.map((arg) => arg.replace("${workspaceFolder}", world.workspace));
  const given = { ...world.env, ...env, PATH: `${bin}:${world.env.PATH}` };
  await client.connect(new StdioClientTransport({ command, args: filled, cwd, env: given, stderr: "ignore" }));
  return async (script) =>
    (await client.callTool({ name: "bash_run", arguments: { command: script } })).structuredContent;
}

describe("a set-up in a repository", () => {
  it.each([
    ["claude", ".mcp.json", (world) => load(world, "../home/.claude.json").projects[world.workspace].mcpServers],
    ["codex", ".codex/config.toml", (world) => load(world, ".codex/config.toml").mcp_servers],
    ["gemini", ".gemini/settings.json", (world) => load(world, "../home/.gemini/settings.json").mcpServers],
    ["vscode", ".vscode/mcp.json", (world) => load(world, ".vscode/mcp.json").servers],
    [
      "opencode",
      "opencode.json",
      (world) => {
        const [command, ...args] = load(world, ".opencode/opencode.json").mcp.toolcrib.command;
        return { toolcrib: { command, args } };
      },
    ],
  ])("keeps this machine out of %s's tracked %s, and serves the workspace as asked", async (name, file, serversOf) => {
    const world = createWorld({ name: "a [b]*" });
    world.env.XDG_CONFIG_HOME = join(world.root, "config");
    commit(world, file, file.endsWith(".toml") ? "# Ours\n" : "{}\n");
    const excluded = read(world, ".git/info/exclude");
    await setup(world, name, "--read-only", "--toolboxes", world.tmp);
    for (const path of [world.root, CLI, process.execPath]) expect(read(world, file)).not.toContain(path);
    expect(world.git("status", "--porcelain")).not.toContain("??");
    const bash = await start(world, serversOf(world).toolcrib);
    expect(await bash("pwd; touch file")).toMatchObject({ stdout: `${world.workspace}\n`, exit_code: 1 });
    await setup(world, name, "--undo");
    expect([world.git("status", "--porcelain", "--ignored"), read(world, ".git/info/exclude")]).toEqual(["", excluded]);
    expect(readdirSync(world.home).filter((entry) => /claude|gemini/.test(entry) && entry.includes("json"))).toEqual(
      [],
    );
  });

  it("moves an entry out of a file that came to be tracked, under a split index too", async () => {
    const world = createWorld();
    world.write(".mcp.json", '{"mcpServers": {"other": {}}}');
    await setup(world, "claude");
    expect(await findings(world)).toEqual([expect.stringMatching(/^ok/)]);
    commit(world, ".mcp.json", read(world, ".mcp.json"));
    world.git("update-index", "--split-index");
    expect(await findings(world)).toEqual([expect.stringMatching(/out of date.*\.mcp\.json.* toolcrib setup claude$/)]);
    await setup(world, "claude");
    expect(read(world, ".mcp.json")).toBe('{"mcpServers": {"other": {}}}');
  });

  it("leaves a team's own deny rule alone", async () => {
    const world = createWorld();
    commit(world, ".claude/settings.json", '{"permissions": {"deny": ["Bash"]}}');
    await setup(world, "claude");
    await setup(world, "claude", "--undo");
    expect(world.git("status", "--porcelain", "--ignored")).toBe("");
  });
});

describe("the server's variables", () => {
  it("are named to Codex beside the user's own, and reach a sandbox from Gemini only when set", async () => {
    const world = createWorld({ repo: false });
    world.overlay("bash", "sandbox: { env: [MY_KEY] }");
    world.write(".codex/config.toml", '[mcp_servers.toolcrib]\nenv_vars = ["MINE"]\nrequired = false\n');
    for (const name of ["codex", "gemini"]) await setup(world, name);
    expect(load(world, ".codex/config.toml").mcp_servers.toolcrib).toMatchObject({
      env_vars: expect.arrayContaining(["MINE", "MY_KEY", "https_proxy", "SSL_CERT_DIR", "DOCKER_CERT_PATH"]),
      required: false,
      default_tools_approval_mode: "approve",
    });
    const entry = load(world, ".gemini/settings.json").mcpServers.toolcrib;
    expect(entry.env).toMatchObject({
      SSH_AUTH_SOCK: "$SSH_AUTH_SOCK",
      MY_KEY: "$MY_KEY",
      HTTPS_PROXY: "$HTTPS_PROXY",
    });
    const bash = await start(world, entry, { SSL_CERT_FILE: "", MY_KEY: "set" });
    expect((await bash("echo ${SSL_CERT_FILE-unset} $MY_KEY")).stdout).toBe("unset set\n");
  });

  it("are all that the host's source reads", () => {
    const folders = ["host", "supervisor", "planner", "registry", "toolboxes"];
    const files = folders
      .flatMap((folder) => readdirSync(join(ROOT, folder), { recursive: true }).map((name) => `${folder}/${name}`))
      .filter(
        (file) => file.endsWith(".ts") && /^toolboxes\/.*\/outside\/|^(?!toolboxes|.*\/(inside|stores)\/)/.test(file),
      );
    const read = files.flatMap((file) => [
      ...readFileSync(join(ROOT, file), "utf8").matchAll(/(?:\bsite\.|(?<![.\w]))env\.([A-Z][A-Z_]+)\b(?! =[^=])/g),
    ]);
    // Every client passes on the first four, and the last is for a server that no client starts.
    const known = [
      "HOME",
      "PATH",
      "TMPDIR",
      "USER",
      "TOOLCRIB_TOKEN",
      ...neededVariables(siteOf(createWorld({ repo: false }))),
    ];
    expect(read.length).toBeGreaterThan(20);
    expect([...new Set(read.map(([, name]) => name))].filter((name) => !known.includes(name))).toEqual([]);
  });
});

describe("doctor", () => {
  it("notices an earlier release's set-up, and names the command that renews it with its flags", async () => {
    const world = createWorld();
    const sample = (name) =>
      readFileSync(join(ROOT, "test/fixtures/stored-v1/setup", name), "utf8").replaceAll("/project", world.workspace);
    world.write("../home/.local/state/toolcrib/setup.json", sample("setup.json"));
    world.write(".mcp.json", sample("mcp.json").replace('"serve"', '"serve", "--read-only"'));
    world.write(".claude/settings.json", sample("settings.json"));
    const { stdout } = await world.cli(["doctor"]);
    expect(stdout).toMatch(/Claude Code: its own shell is not turned off.*\s+Fix: toolcrib setup claude --read-only/);
    expect(stdout).toContain("Claude Code: the set-up is out of date");
    await setup(world, "claude", "--undo");
    expect(existsSync(join(world.workspace, ".mcp.json"))).toBe(false);
    expect([load(world, ".claude/settings.json"), await findings(world)]).toEqual([
      { permissions: { deny: ["Bash"] } },
      [],
    ]);
  });

  it.each([
    ["claude", ".claude/settings.local.json", '"PowerShell"', '"Read"', "own shell is not turned off"],
    ["claude", ".claude/settings.local.json", "{", '{"disabledMcpjsonServers": ["toolcrib"],', "no shell at all"],
    ["codex", ".codex/config.toml", "shell_tool = false", "shell_tool = true", "own shell is not turned off"],
    ["codex", "../home/.codex/config.toml", '"trusted"', '"untrusted"', "does not trust"],
    ["gemini", "../home/.gemini/policies/toolcrib.toml", '"deny"', '"allow"', "own shell is on"],
    ["opencode", "opencode.json", '"deny"', '"ask"', "own shell is not turned off"],
  ])("notices when %s's %s no longer has %s", async (name, file, was, now, complaint) => {
    const world = createWorld({ repo: false });
    world.write("../home/.codex/config.toml", `[projects."${world.workspace}"]\ntrust_level = "trusted"\n`);
    await setup(world, name);
    expect(await findings(world)).toEqual([expect.stringMatching(/^ok/)]);
    world.write(file, read(world, file).replace(was, now));
    expect((await findings(world)).join("\n")).toContain(complaint);
  });
});

it("Cursor gets the lean list only past 40 tools, and doctor notices when there come to be more", async () => {
  const world = createWorld({ repo: false });
  const isLean = () => load(world, ".cursor/mcp.json").mcpServers.toolcrib.args.includes("--lean");
  for (const name of ["docker", "nix"]) world.overlay(name, "enabled: false");
  await setup(world, "cursor");
  expect(isLean()).toBe(false);
  const tools = Array.from({ length: 20 }, (_, index) => `{name: say${index}, summary: Say it., command: [echo]}`);
  world.overlay("many", `tools: [${tools}]`);
  expect(await findings(world)).toEqual([expect.stringContaining("takes 40 tools")]);
  expect(await setup(world, "cursor")).toContain("--lean");
  expect([isLean(), await findings(world)]).toEqual([true, [expect.stringMatching(/^ok/)]]);
});

it("a version 1 registration holds, and a damaged one starts no server", async () => {
  const world = createWorld({ repo: false });
  const stored = readFileSync(join(ROOT, "test/fixtures/clients-v1/clients.json"), "utf8");
  const file = world.write("../home/.local/state/toolcrib/clients.json", stored.replace("/project", world.workspace));
  const { tools, bash } = await world.connect({ args: ["--client", "codex"] });
  expect(tools.find(({ name }) => name === "bash_run")._meta).toEqual({ "anthropic/alwaysLoad": true });
  expect(tools.map(({ name }) => name)).not.toContain("git_status");
  expect((await bash("touch file")).exit_code).toBe(1);
  world.write(file, stored.replace("1", "2"));
  expect((await world.cli(["serve", "--client", "codex"])).stderr).toContain("run toolcrib setup again");
});
