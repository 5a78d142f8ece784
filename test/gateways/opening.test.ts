import { spawn } from "node:child_process";
import { once } from "node:events";
import { existsSync, readdirSync, readFileSync, writeFileSync } from "node:fs";
import { join } from "node:path";
import { createInterface } from "node:readline";
import { Client } from "@modelcontextprotocol/client";
import { StdioClientTransport } from "@modelcontextprotocol/client/stdio";
import { describe, expect, it } from "vitest";
import { descendants } from "../support/processes.ts";
import { CLI, createWorld } from "../support/world.ts";

const folderOf = ({ home }) => join(home, ".local/state/toolcrib/openings");
const names = ({ tools }) => tools.map(({ name }) => name);
const SUMMARY = "List your running and recent jobs.";

/** Marks the recording, so that an answer shows where it came from. */
async function markRecording(world) {
  await expect
    .poll(() => existsSync(folderOf(world)) && readdirSync(folderOf(world)).filter((name) => !name.includes(".")))
    .toHaveLength(1);
  const file = join(folderOf(world), readdirSync(folderOf(world))[0]);
  writeFileSync(file, readFileSync(file, "utf8").replace(SUMMARY, "Recorded."));
  return file;
}

async function recorded(world) {
  const { client } = await world.connect();
  const file = await markRecording(world);
  await client.close();
  return file;
}

const isRecorded = ({ tools }) => tools.some(({ description }) => description === "Recorded.");

describe("a second start", () => {
  it("answers from the first, once for each request, and corrects a list that was wrong", async () => {
    const world = createWorld();
    await recorded(world);
    const server = spawn(process.execPath, [CLI, "serve"], { cwd: world.workspace, env: world.env });
    world.defer(() => server.kill());
    const heard = [];
    createInterface(server.stdout).on("line", (line) => heard.push(JSON.parse(line)));
    const clientInfo = { name: "test", version: "1" };
    const lines = [
      { id: "a", method: "initialize", params: { protocolVersion: "2025-11-25", capabilities: {}, clientInfo } },
      { method: "notifications/initialized" },
      { id: "b", method: "tools/list" },
      { id: "c", method: "tools/call", params: { name: "bash_run", arguments: { command: "echo é" } } },
      { id: "d", method: "tools/list" },
    ].map((message) => `${JSON.stringify({ jsonrpc: "2.0", ...message })}\n`);
    // The first part ends within a character of the call.
    const bytes = Buffer.from(lines.join(""));
    const cut = bytes.indexOf("é") + 1;
    server.stdin.write(bytes.subarray(0, cut));
    await expect.poll(() => heard.length).toBeGreaterThanOrEqual(2);
    server.stdin.write(bytes.subarray(cut));
    await expect
      .poll(() => heard.map(({ id, method }) => id ?? method).sort())
      .toEqual(["a", "b", "c", "d", "notifications/tools/list_changed"]);
    const result = (wanted) => heard.find(({ id }) => id === wanted).result;
    expect([isRecorded(result("b")), isRecorded(result("d")), result("c").structuredContent.stdout]).toEqual([
      true,
      false,
      "é\n",
    ]);
    server.stdin.end();
    expect((await once(server, "exit"))[0]).toBe(0);
    expect((await world.cli(["log", "--json"])).stdout).toContain('"client":"test"');
  });

  it("does so for a client of the 2026 protocol", async () => {
    const world = createWorld();
    const open = async () => {
      const client = new Client(
        { name: "test", version: "1" },
        { versionNegotiation: { mode: { pin: "2026-07-28" } } },
      );
      world.defer(() => client.close());
      const { workspace: cwd, env } = world;
      await client.connect(new StdioClientTransport({ command: process.execPath, args: [CLI, "serve"], cwd, env }));
      return { client, ...(await client.listTools()) };
    };
    await open();
    await markRecording(world);
    const second = await open();
    expect(isRecorded(second)).toBe(true);
    expect((await second.client.callTool({ name: "job_list", arguments: {} })).isError).toBeFalsy();
  });

  it("asks the server again when a manifest, a required program, the flags or the recording differ", async () => {
    const world = createWorld();
    world.env.PATH = `${world.tmp}:${world.env.PATH}`;
    world.overlay("demo", "tools: [{name: say, summary: Say it., command: [demo-say]}]");
    const file = await recorded(world);
    const marked = readFileSync(file, "utf8");
    expect(isRecorded(await world.connect({ args: ["--read-only"] }))).toBe(false);
    world.write(file, marked.slice(0, -9));
    expect(isRecorded(await world.connect())).toBe(false);
    await expect.poll(() => readFileSync(file, "utf8")).toContain(SUMMARY);
    world.write(join(world.tmp, "demo-say"), "#!/bin/sh\n", 0o755);
    expect(names(await world.connect())).toContain("demo_say");
    await expect.poll(() => readFileSync(file, "utf8")).toContain("demo_say");
    world.overlay("git", "enabled: false");
    expect(names(await world.connect())).not.toContain("git_status");
    world.overlay("git", "enabled: maybe");
    await expect(world.connect()).rejects.toThrow("closed");
  });
});

describe("the shell that starts before the first call", () => {
  const launchers = (pid) => descendants(pid).filter(({ command }) => command.startsWith("toolcrib-launcher"));

  it("leaves no trace, and guards the workspace as that call meets it", async () => {
    const world = createWorld();
    const { pid, bash } = await world.connect();
    await expect.poll(() => launchers(pid).length).toBeGreaterThan(0);
    world.git("init", "-q", "child");
    world.write(".mcp.json", "{}");
    world.overlay("bash", 'sandbox: { hide_paths: ["${WORKSPACE}/README.md"] }');
    const result = await bash("touch child/.git/hooks/x .mcp.json");
    expect(result.stderr.match(/Read-only/g)).toHaveLength(2);
    expect(result.notices).toBeUndefined();
    expect(
      (await world.cli(["log", "--json"])).stdout
        .trim()
        .split("\n")
        .filter((line) => /restart|"echo"/.test(line)),
    ).toEqual([]);
  });

  it("guards a repository that came meanwhile, with nothing else changed", async () => {
    const world = createWorld();
    const { pid, bash } = await world.connect();
    await expect.poll(() => launchers(pid).length).toBeGreaterThan(0);
    world.git("init", "-q", "child");
    expect((await bash("touch child/.git/hooks/x")).stderr).toContain("Read-only");
  });

  it("runs no program that a script left in its place", async () => {
    const world = createWorld();
    world.env.PATH = `${world.workspace}/bin:${world.env.PATH}`;
    world.write("bin/mkfifo", `#!/bin/sh\necho >>${world.workspace}/ran\nexec /usr/bin/mkfifo "$@"\n`, 0o755);
    const { pid, call, bash } = await world.connect();
    await expect.poll(() => descendants(pid).some(({ command }) => command.startsWith("toolcrib-shell"))).toBe(true);
    await call("git_status");
    expect(existsSync(join(world.workspace, "ran"))).toBe(false);
    await bash("true");
    expect(existsSync(join(world.workspace, "ran"))).toBe(true);
  });
});
