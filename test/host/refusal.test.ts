import { existsSync, readFileSync } from "node:fs";
import { join } from "node:path";
import { afterAll, beforeAll, describe, expect, test } from "vitest";
import { connectGrpc } from "../gateways/grpc-client.ts";
import { ANY_PORT, auditOf, serve } from "../gateways/serving.ts";
import { createWorld } from "../support/world.ts";

describe("a refusal", () => {
  let world: ReturnType<typeof createWorld>;
  let agent: Awaited<ReturnType<typeof world.connect>>;
  beforeAll(async () => {
    world = createWorld({ shared: true });
    world.write("sub/a", "");
    agent = await world.connect();
  });
  afterAll(() => world.dispose());
  const refuse = (command, more) => agent.fail("bash_run", { command, ...more });

  test("keeps the typed calls where they mean what the script meant", async () => {
    const { suggestions, script, message } = await refuse("cd sub && git add a && git commit -m one");
    expect(suggestions).toEqual([
      { tool: "git_add", arguments: { paths: ["a"], repo: "sub" } },
      { tool: "git_commit", arguments: { message: "one", repo: "sub" } },
    ]);
    expect(script).toBe("cd sub && git_add --quiet -- a && git_commit --message one");
    expect(message.indexOf(script)).toBeLessThan(message.indexOf("git_add {"));
  });

  test.each([
    "git diff --quiet || git commit -am x",
    "git rev-parse --verify x && git commit -m x",
    "make && git status",
    "cd /tmp/x && git reset --hard",
    "git log > out.txt",
  ])("of %j is one call, with the other arguments as they were", async (command) => {
    const { suggestions, script, message } = await refuse(command, { cwd: "sub", timeout_ms: 9000 });
    expect(suggestions).toEqual([{ tool: "bash_run", arguments: { command: script, cwd: "sub", timeout_ms: 9000 } }]);
    expect(message.split("\n")[2]).toBe(script);
  });

  test("has no script when one command has no equal, and names that command alone", async () => {
    const refusal = await refuse("git status && git filter-branch --all");
    expect(refusal).toEqual({
      code: "CANONICAL_ROUTED",
      routed_to: "git",
      suggestions: [],
      message: expect.stringMatching(/filter-branch --all\n {4}→ ./),
    });
    expect(refusal.message).not.toContain("git status");
  });

  test("never shows half a script", async () => {
    const { script, message } = await refuse(`git log | wc -l # ${"x".repeat(40_000)}`);
    expect([script.length > 40_000, message]).toEqual([true, expect.stringContaining("too long to show")]);
  });

  test("has its script in explain, over gRPC and in the audit trail", async () => {
    const [command, script] = ["git log | wc -l", "git_query -- log | wc -l"];
    expect(JSON.parse((await world.cli(["explain", "--json", command])).stdout).script).toBe(script);
    const grpc = connectGrpc(world, (await serve(world, ["--grpc", ANY_PORT])).grpc);
    const events = await grpc.stream("bash.run", { command }).toArray();
    expect(events.at(-1)).toMatchObject({ script, result: { canonicalRouted: true } });
    expect(auditOf(world).at(-1)).toMatchObject({ event: "refusal", script });
  });

  test("offers no tool that the operator has turned off", async () => {
    world.overlay("git", "approval: {git_tag: deny}");
    const refusal = await refuse("git tag v1 && echo done");
    expect([refusal.script, refusal.message]).toEqual([
      undefined,
      expect.stringContaining("git_tag, which the operator has turned off"),
    ]);
  });
});

test("setup --forward makes bash run the rewrite at once, until it is undone", async () => {
  const world = createWorld();
  const overlay = world.overlay("bash", "# mine\nspec:");
  const { server } = JSON.parse(
    (await world.cli(["setup", "claude", "--forward", "--lean", "--yes", "--json"])).stdout,
  );
  const agent = await world.connect({ args: server.args.slice(2) });
  expect(agent.tools.some(({ name }) => name.startsWith("git_"))).toBe(false);
  const command = "echo once >>ran; git tag v1 && git tag | cat";
  expect(await agent.bash(command)).toMatchObject({
    stdout: expect.stringMatching(/v1\n$/),
    notices: ["git ran as git_tag, git_query."],
  });
  expect(auditOf(world).at(-1)).toMatchObject({
    event: "call",
    arguments: { command },
    script: expect.stringContaining("git_tag"),
  });
  expect((await agent.fail("bash_run", { command: "echo twice >>ran; git filter-branch" })).code).toBe(
    "CANONICAL_ROUTED",
  );
  expect(readFileSync(join(world.workspace, "ran"), "utf8")).toBe("once\n");

  await world.cli(["setup", "claude", "--undo", "--yes"]);
  expect([readFileSync(overlay, "utf8"), existsSync(join(world.workspace, ".mcp.json"))]).toEqual([
    expect.stringMatching(/^name: bash\n# mine\n(?!.*forward)/s),
    false,
  ]);
  expect((await agent.fail("bash_run", { command })).code).toBe("CANONICAL_ROUTED");
});
