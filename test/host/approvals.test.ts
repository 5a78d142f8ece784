import { existsSync } from "node:fs";
import { join } from "node:path";
import { StdioClientTransport } from "@modelcontextprotocol/client/stdio";
import { StdioClientTransport as OldStdioTransport } from "@modelcontextprotocol/sdk/client/stdio.js";
import { afterAll, beforeAll, describe, expect, test } from "vitest";
import { ruleForTool } from "../../host/approvals.ts";
import { connectGrpc } from "../gateways/grpc-client.ts";
import {
  ANY_PORT,
  addWidgetToolbox,
  auditOf,
  connectHttp,
  ERAS,
  modernClient,
  oldClient,
  serve,
  TOKEN,
} from "../gateways/serving.ts";
import { describeWith, hasProgram, linux } from "../support/requires.ts";
import { CLI, createWorld } from "../support/world.ts";

const errorOf = (result) => result._meta?.["toolcrib/error"];

describe("when bash_run asks", () => {
  let world: ReturnType<typeof createWorld>;
  let server: Awaited<ReturnType<typeof serve>>;
  beforeAll(async () => {
    world = createWorld({ shared: true });
    world.overlay("bash", "approval: { bash_run: ask }");
    server = await serve(world, ["--http", ANY_PORT, "--grpc", ANY_PORT]);
  });
  afterAll(() => world.dispose());
  const made = (name) => existsSync(join(world.workspace, name));

  async function connect(transport, era, ask) {
    if (transport === "http") return (await connectHttp(world, server.url, era, { ask })).client;
    const [client, Transport] =
      era === "2025" ? [oldClient(ask), OldStdioTransport] : [modernClient(ask), StdioClientTransport];
    world.defer(() => client.close());
    await client.connect(
      new Transport({ command: process.execPath, args: [CLI, "serve"], cwd: world.workspace, env: world.env }),
    );
    return client;
  }

  test.each(["stdio", "http"].flatMap((transport) => ERAS.map((era) => [transport, era])))(
    "over %s, a %s client's user sees each exact call and decides it",
    async (transport, era) => {
      const questions = [];
      const answers = ["decline", "cancel", "accept", "decline"];
      const client = await connect(transport, era, (message) => {
        questions.push(message);
        const action = answers.shift();
        return action === "accept" ? { action, content: { approve: true } } : { action };
      });
      const name = `${transport}-${era}`;
      const touch = () => client.callTool({ name: "bash_run", arguments: { command: `touch ${name}` } });
      for (const result of [await touch(), await touch()]) expect(errorOf(result).code).toBe("DENIED");
      expect(made(name)).toBe(false);
      expect((await touch()).structuredContent.exit_code).toBe(0);
      expect(made(name)).toBe(true);
      expect(errorOf(await touch()).code).toBe("DENIED");
      expect(questions).toEqual(Array(4).fill(expect.stringContaining(`"command": "touch ${name}"`)));
      const outcomes = auditOf(world)
        .filter((entry) => entry.arguments?.command === `touch ${name}`)
        .map(({ outcome }) => outcome);
      expect(outcomes.join(" ")).toBe("declined DENIED declined DENIED approved ok declined DENIED");
    },
  );

  test("with nobody to ask, every gateway gives the manifest line and runs nothing", async () => {
    const given = { command: "touch unasked" };
    const texts = [
      (await connectGrpc(world, server.grpc).raw("bash.run", given)).error,
      (await world.cli(["call", "bash_run", JSON.stringify(given)], { input: "y\n" })).stderr,
    ];
    for (const era of ERAS)
      texts.push((await (await connectHttp(world, server.url, era)).raw("bash_run", given)).content[0].text);
    for (const text of texts)
      expect(text).toMatch(/^APPROVAL_REQUIRED: .*approval: \{ bash_run: allow \}.*toolbox\.yaml/);
    expect(made("unasked")).toBe(false);
  });

  test("an answer counts once, for the arguments shown, and only after the question", async () => {
    const send = async (command, requestState) => {
      const _meta = {
        "io.modelcontextprotocol/protocolVersion": "2026-07-28",
        "io.modelcontextprotocol/clientInfo": { name: "raw", version: "1" },
        "io.modelcontextprotocol/clientCapabilities": { elicitation: { form: {} } },
      };
      const inputResponses = { approval: { action: "accept", content: { approve: true } } };
      const params = { name: "bash_run", arguments: { command }, inputResponses, requestState, _meta };
      const response = await fetch(server.url, {
        method: "POST",
        body: JSON.stringify({ jsonrpc: "2.0", id: 1, method: "tools/call", params }),
        headers: {
          authorization: `Bearer ${TOKEN}`,
          "content-type": "application/json",
          accept: "application/json, text/event-stream",
          "mcp-protocol-version": "2026-07-28",
          "mcp-method": "tools/call",
          "mcp-name": "bash_run",
        },
      });
      return (await response.json()).result;
    };
    const asked = await send("touch shown", "made-up");
    expect(asked.resultType).toBe("input_required");
    expect((await send("touch swapped", asked.requestState)).resultType).toBe("input_required");
    expect([made("shown"), made("swapped")]).toEqual([false, false]);
    const { requestState } = await send("touch shown");
    expect((await send("touch shown", requestState)).structuredContent.exit_code).toBe(0);
    expect((await send("touch shown", requestState)).resultType).toBe("input_required");
  });

  test("invisible characters are shown as escapes, and a call too long to read is not put to anyone", async () => {
    const questions = [];
    const ask = (message) => questions.push(message) && { action: "decline" };
    const { raw } = await connectHttp(world, server.url, "2025", { ask });
    await raw("bash_run", { command: "echo \u202e\x1b[2K" });
    expect(errorOf(await raw("bash_run", { command: "x".repeat(30_000) })).code).toBe("APPROVAL_REQUIRED");
    expect(questions).toEqual([expect.stringContaining("echo \\u{202e}\\u001b[2K")]);
  });

  describeWith({ "script from util-linux": linux && hasProgram("script") }, "on a terminal", () => {
    test.each([
      ["n", false],
      ["y", true],
    ])("toolcrib call takes %s for an answer", async (answer, runs) => {
      const call = `${process.execPath} ${CLI} call bash_run '{"command":"touch typed-${answer}"}'`;
      world.write(`call-${answer}.sh`, call);
      const type = `until grep -q y/N screen-${answer} 2>/dev/null; do sleep 0.05; done; echo ${answer}`;
      const { stdout } = await world.shell(`(${type}) | script -qefc 'sh call-${answer}.sh' screen-${answer}`);
      expect(stdout).toContain(`"command": "touch typed-${answer}"`);
      expect(made(`typed-${answer}`)).toBe(runs);
    });
  });
});

test("a denied tool is not listed, and calling it is DENIED on MCP and gRPC", async () => {
  const world = createWorld();
  world.overlay("bash", 'approval: { "bash_*": deny }');
  const server = await serve(world, ["--http", ANY_PORT, "--grpc", ANY_PORT]);
  const [grpc, http] = [connectGrpc(world, server.grpc), await connectHttp(world, server.url, "2025")];
  for (const { tools } of [await grpc.rpc("listTools"), await http.client.listTools()])
    expect(tools.filter(({ name }) => name.startsWith("bash"))).toEqual([]);
  expect((await grpc.raw("bash.run", { command: "true" })).error).toMatch(/^DENIED: /);
  expect(errorOf(await http.raw("bash_run", { command: "true" })).code).toBe("DENIED");
});

test("the latest manifest decides, and within it the most specific key", () => {
  const rule = (tool, ...layers) =>
    ruleForTool({ name: "git", layers: layers.map((approval) => ({ value: { approval } })) }, tool).rule;
  expect(rule("git.push", {})).toBe("allow");
  expect(rule("git.push", { "git.push": "ask", "*": "deny" })).toBe("ask");
  expect(rule("git.push", { "*": "deny", "git_p*": "ask" })).toBe("ask");
  expect(rule("git.push", { git_push: "ask" }, { git_log: "deny" })).toBe("ask");
  expect(rule("git.push", { git_push: "ask" }, { "*": "deny" })).toBe("deny");
});

test("--read-only offers read-only tools and a bash that cannot write the workspace", async () => {
  const world = createWorld();
  addWidgetToolbox(world);
  const { tools, bash, fail } = await world.connect({ args: ["--read-only"] });
  const writers = tools.filter(({ annotations }) => !annotations.readOnlyHint).map(({ name }) => name);
  expect(writers.sort()).toEqual(["bash_run", "job_stop", "job_wait"]);
  expect(tools.map(({ name }) => name)).toContain("widget_claims");
  expect((await fail("widget_crash")).code).toBe("DENIED");
  expect(await bash("cat README.md; touch new")).toMatchObject({ exit_code: 1, stdout: "hello\n" });
  expect((await (await world.connect()).bash("touch new")).exit_code).toBe(0);
});
