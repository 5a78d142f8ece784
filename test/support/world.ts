import { execFileSync, spawn, spawnSync } from "node:child_process";
import { mkdirSync, mkdtempSync, realpathSync, rmSync, writeFileSync } from "node:fs";
import { dirname, join, resolve } from "node:path";
import { Client } from "@modelcontextprotocol/sdk/client/index.js";
import { StdioClientTransport } from "@modelcontextprotocol/sdk/client/stdio.js";
import { onTestFinished } from "vitest";
import { PATH } from "./requires.ts";

export const DIST = resolve(import.meta.dirname, "../../dist");
export const CLI = join(DIST, "cli.cjs");

export function writeFile(path, text, mode = 0o644) {
  mkdirSync(dirname(path), { recursive: true });
  writeFileSync(path, text, { mode });
  return path;
}

/**
 * A scratch HOME and workspace, removed after the test. For a `beforeAll`, pass `shared: true` and call `dispose`.
 * The workspace is a repository with one commit unless `repo` is false.
 */
export function createWorld({ repo = true, name = "project", env: extra = {}, shared = false } = {}) {
  const root = realpathSync(mkdtempSync("/tmp/tc-"));
  const [home, workspace, tmp] = ["home", name, "t"].map((folder) => join(root, folder));
  for (const folder of [home, workspace, tmp]) mkdirSync(folder, { recursive: true });
  const env = {
    HOME: home,
    TMPDIR: tmp,
    PATH,
    LANG: "C.UTF-8",
    GIT_CONFIG_NOSYSTEM: "1",
    // No test may find the machine's own engine or daemon.
    DOCKER_HOST: `unix://${root}/no-engine.sock`,
    NIX_DAEMON_SOCKET_PATH: `${root}/no-daemon.sock`,
    ...extra,
  };
  const cleanUps = [];
  const world = {
    root,
    home,
    workspace,
    tmp,
    env,
    /** Runs before the folders are removed. */
    defer: (cleanUp) => cleanUps.unshift(cleanUp),
    write: (path, text, mode) => writeFile(resolve(world.workspace, path), text, mode),
    overlay: (toolbox, yaml) =>
      writeFile(join(home, ".config/toolcrib/toolboxes", toolbox, "toolbox.yaml"), `name: ${toolbox}\n${yaml}\n`),
    /** The real git, outside any sandbox. */
    git: (...args) =>
      execFileSync("git", args, {
        cwd: world.workspace,
        env,
        encoding: "utf8",
        stdio: "pipe",
        maxBuffer: 1 << 28,
      }).trimEnd(),
    /** Runs a program outside any sandbox, which is the control for a protection. */
    exec: (program, args, { input = "", ...options } = {}) =>
      new Promise((done, fail) => {
        const child = spawn(program, args, { cwd: world.workspace, env, ...options });
        const out = { stdout: "", stderr: "" };
        for (const stream of ["stdout", "stderr"])
          child[stream].setEncoding("utf8").on("data", (text) => (out[stream] += text));
        child.stdin.on("error", () => {}).end(input);
        child.on("error", fail).on("close", (status) => done({ status, ...out }));
      }),
    shell: (script) => world.exec("bash", ["--norc", "-c", script]),
    /** The program and arguments that start toolcrib. A world that needs another machine replaces this. */
    launcher: (args) => [process.execPath, [CLI, ...args]],
    cli: (args, options) => world.exec(...world.launcher(args), options),
    connect: (options) => connect(world, options),
    async dispose() {
      for (const cleanUp of cleanUps) await cleanUp();
      // A server that has just ended may still be removing its own folders, so chmod can miss one.
      spawnSync("chmod", ["-R", "u+rwX", root]);
      rmSync(root, { recursive: true, force: true, maxRetries: 5 });
    },
  };
  if (!shared) onTestFinished(world.dispose);
  writeFile(join(home, ".gitconfig"), "[user]\nname = Test\nemail = test@example.com\n[init]\ndefaultBranch = main\n");
  if (repo) {
    world.write("README.md", "hello\n");
    world.git("init", "-q");
    world.git("add", ".");
    world.git("commit", "-qm", "First");
  }
  return world;
}

/** Starts `toolcrib serve` under the MCP client that most agents embed. It checks results against their schemas. */
async function connect(world, { args = [], capabilities = {} } = {}) {
  const [command, words] = world.launcher(["serve", ...args]);
  const transport = new StdioClientTransport({
    command,
    args: words,
    cwd: world.workspace,
    env: world.env,
    stderr: "ignore",
  });
  const client = new Client({ name: "test", version: "1" }, { capabilities });
  world.defer(() => client.close());
  await client.connect(transport);
  const { tools } = await client.listTools();
  const raw = (name, given = {}, options = {}) => client.callTool({ name, arguments: given }, undefined, options);
  const call = async (name, given, options) => {
    const result = await raw(name, given, options);
    if (result.isError) throw new Error(result.content[0].text);
    return result.structuredContent;
  };
  /** The typed error of a call that must fail. */
  const fail = async (name, given) => {
    const result = await raw(name, given);
    if (!result.isError) throw new Error(`${name} succeeded: ${result.content[0].text}`);
    return result._meta["toolcrib/error"];
  };
  return {
    client,
    pid: transport.pid,
    tools,
    raw,
    call,
    fail,
    bash: (command, more) => call("bash_run", { command, ...more }),
  };
}
