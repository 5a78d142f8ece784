import { existsSync, readdirSync } from "node:fs";
import { join } from "node:path";
import { Client } from "@modelcontextprotocol/client";
import { StdioClientTransport } from "@modelcontextprotocol/client/stdio";
import { expect, test } from "vitest";
import { descendants, stillRunning } from "../support/processes.ts";
import { CLI, createWorld, DIST } from "../support/world.ts";

const toolboxes = (pid) =>
  descendants(pid)
    .map(({ command }) => command.trim())
    .filter((command) => /^toolcrib-(shell|git)$/.test(command))
    .sort();

test("a script runs, git is refused with its rewrite, and a typed call runs in a second sandbox", async () => {
  const world = createWorld();
  const { client, pid, bash, raw, call } = await world.connect();
  expect(client.getInstructions()).toContain("git_*");
  expect(toolboxes(pid)).not.toContain("toolcrib-git");
  expect(await bash("echo hi > made; cat made")).toEqual({
    exit_code: 0,
    stdout: "hi\n",
    stderr: "",
    truncated: false,
    timed_out: false,
  });
  const refusal = await raw("bash_run", { command: "touch never; git status" });
  expect(refusal).toMatchObject({
    isError: true,
    _meta: {
      "toolcrib/error": {
        routed_to: "git",
        suggestions: [{ tool: "bash_run", arguments: { command: "touch never; git_query -- status" } }],
      },
    },
  });
  expect(refusal.structuredContent).toBeUndefined();
  expect(refusal.content[0].text).toMatch(/^CANONICAL_ROUTED: Nothing ran.*touch never; git_query -- status/s);
  expect((await call("git.status")).files).toEqual([{ path: "made", index: "?", worktree: "?" }]);
  expect(toolboxes(pid)).toEqual(["toolcrib-git", "toolcrib-shell"]);
  expect(readdirSync(world.workspace).sort()).toEqual([".git", "README.md", "made"]);
});

test("a 2026-07-28 client is served too", async () => {
  const world = createWorld();
  const client = new Client({ name: "test", version: "1" }, { versionNegotiation: { mode: { pin: "2026-07-28" } } });
  world.defer(() => client.close());
  await client.connect(
    new StdioClientTransport({ command: process.execPath, args: [CLI, "serve"], cwd: world.workspace, env: world.env }),
  );
  expect(
    (await client.callTool({ name: "bash_run", arguments: { command: "echo hi" } })).structuredContent.stdout,
  ).toBe("hi\n");
});

test("the listing fits what clients accept with every toolbox on, while validation stays strict", async () => {
  const world = createWorld();
  const toolboxes = readdirSync(join(DIST, "toolboxes")).filter((name) =>
    existsSync(join(DIST, "toolboxes", name, "toolbox.yaml")),
  );
  for (const name of toolboxes) world.overlay(name, "enabled: true\nrequires: []");
  const { tools, fail } = await world.connect();
  expect(toolboxes.filter((box) => !tools.some(({ name }) => name.startsWith(`${box}_`)))).toEqual([]);
  expect((await fail("git_log", { limit: 10_001 })).message).toContain("10000");
  const listed = JSON.stringify(
    tools.map(({ name, description, inputSchema }) => ({ name, description, inputSchema })),
  );
  expect(tools.length).toBeLessThanOrEqual(48);
  expect(Buffer.byteLength(listed)).toBeLessThanOrEqual(20_000);
  expect(listed).not.toMatch(/"(\$ref|oneOf|anyOf|allOf|const|exclusiveMinimum|propertyNames)":/);
  expect((await fail("bash_run", { comand: "ls" })).message).toContain('Did you mean "command"?');
  expect((await fail("git_stats")).message).toContain('Did you mean "git_status"?');
});

test("a refusal leads to an unlisted tool with a script, which works", async () => {
  const world = createWorld();
  const { tools, fail, call } = await world.connect();
  expect(tools.map(({ name }) => name)).not.toContain("git_mv");
  const [{ tool, arguments: given }] = (await fail("bash_run", { command: "git mv README.md a.md" })).suggestions;
  expect(tool).toBe("bash_run");
  await call(tool, given);
  await call("git_mv", { paths: ["a.md", "b.md"] });
  expect(world.git("ls-files")).toBe("b.md");
});

test.each(["closes stdin", "kills the host"])("when the client %s, no process or socket is left", async (how) => {
  const world = createWorld();
  const { client, pid, bash, call } = await world.connect();
  await Promise.all([
    bash("setsid sleep 600 & sleep 600 &"),
    bash("sleep 600", { background: true }),
    call("git_status"),
  ]);
  const started = descendants(pid);
  const runtime = join(world.tmp, `toolcrib-${process.getuid()}`);
  expect(readdirSync(runtime)).toHaveLength(1);
  if (how === "closes stdin") await client.close();
  else process.kill(pid, "SIGKILL");
  await expect.poll(() => [...stillRunning(started), ...readdirSync(runtime)]).toEqual([]);
});
