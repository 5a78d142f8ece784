import { existsSync, readFileSync } from "node:fs";
import { join } from "node:path";
import { StdioClientTransport } from "@modelcontextprotocol/client/stdio";
import { StdioClientTransport as OldStdioTransport } from "@modelcontextprotocol/sdk/client/stdio.js";
import { afterAll, beforeAll, describe, expect, test } from "vitest";
import { ANY_PORT, auditOf, connectHttp, ERAS, modernClient, oldClient, serve } from "../../gateways/serving.ts";
import { CLI, createWorld } from "../../support/world.ts";

const answer = (approve) => ({ action: "accept", content: { approve } });

describe("when a command's tool asks", () => {
  let world: ReturnType<typeof createWorld>;
  let server: Awaited<ReturnType<typeof serve>>;
  beforeAll(async () => {
    world = createWorld({ shared: true, repo: false });
    const tool =
      "{name: make, summary: Make., input: {file: {type: path, required: true}, mode: {type: integer, flag: -m}}, command: [mkdir, '{mode}', '{file}']}";
    world.overlay("demo", `approval: {demo_make: ask}\ntools: [${tool}]`);
    server = await serve(world, ["--http", ANY_PORT]);
  });
  afterAll(() => world.dispose());
  const made = (name) => existsSync(join(world.workspace, name));

  async function overStdio(era, ask) {
    const [client, Transport] =
      era === "2025" ? [oldClient(ask), OldStdioTransport] : [modernClient(ask), StdioClientTransport];
    world.defer(() => client.close());
    await client.connect(
      new Transport({ command: process.execPath, args: [CLI, "serve"], cwd: world.workspace, env: world.env }),
    );
    return { client };
  }

  test.each(["stdio", "http"].flatMap((transport) => ERAS.map((era) => [transport, era])))(
    "over %s, a %s client is asked for each command, and the script runs once",
    async (transport, era) => {
      const [name, questions, answers] = [`${transport}-${era}`, [], [true, false, true]];
      const ask = (message) => questions.push(message) && answer(answers.shift());
      const { client } = await (transport === "http"
        ? connectHttp(world, server.url, era, { ask })
        : overStdio(era, ask));
      const command = `echo ran >>${name}.log; for n in a a b; do demo_make --file "${name}-$n"; echo $?; done`;
      const { structuredContent } = await client.callTool({ name: "bash_run", arguments: { command } });
      expect(structuredContent).toMatchObject({
        stdout: "0\n1\n0\n",
        stderr: expect.stringMatching(/^DENIED: The user declined/),
      });
      expect(questions).toEqual(["a", "a", "b"].map((n) => expect.stringContaining(`"file": "${name}-${n}"`)));
      expect(readFileSync(join(world.workspace, `${name}.log`), "utf8")).toBe("ran\n");
      expect(auditOf(world).filter((entry) => entry.arguments?.command === command)).toMatchObject([{ outcome: "ok" }]);
    },
  );

  test("a background script's question comes with job_wait", async () => {
    const { bash, call } = await connectHttp(world, server.url, "2025", { ask: () => answer(true) });
    const { job_id } = await bash("read -r go; demo_make --file later", { background: true });
    expect(await call("job_wait", { job_id, input: "go\n" })).toMatchObject({ running: false, exit_code: 0 });
    expect(made("later")).toBe(true);
  });

  test("with nobody to ask, the command fails and names the manifest line", async () => {
    const { bash } = await connectHttp(world, server.url, "2025");
    expect((await bash("demo_make --file unasked")).stderr).toMatch(/^APPROVAL_REQUIRED: .*demo_make: allow/);
    expect(made("unasked")).toBe(false);
  });

  test("nobody is asked about arguments that the tool would reject, and the question shows them as they were taken", async () => {
    const questions = [];
    const { raw } = await connectHttp(world, server.url, "2025", {
      ask: (message) => questions.push(message) && answer(true),
    });
    expect((await raw("demo_make", { file: "a\0b" })).content[0].text).toMatch(/^INVALID_ARGUMENT: .*NUL/);
    expect((await raw("demo_make", { file: "coerced", mode: "700", wait_ms: null })).structuredContent.exit_code).toBe(
      0,
    );
    expect(questions).toEqual([expect.stringContaining('"mode": 700')]);
  });

  test("only a boolean that is true approves, and what a client decides by itself is not a person's answer", async () => {
    const replies = [
      { action: "accept", content: {} },
      { action: "accept" },
      { action: "decline" },
      answer(false),
      answer(true),
    ];
    const { raw } = await connectHttp(world, server.url, "2025", { ask: () => replies.shift() });
    const results = [];
    while (replies.length > 0)
      results.push([(await raw("demo_make", { file: "plain" })).isError === true, made("plain")]);
    expect(results).toEqual([...Array(4).fill([true, false]), [false, true]]);
    const answers = auditOf(world).filter((entry) => entry.event === "approval" && entry.arguments.file === "plain");
    expect(answers.map(({ outcome, by }) => `${outcome} by ${by}`)).toEqual([
      "unanswered by client",
      "unanswered by client",
      "declined by client",
      "declined by person",
      "approved by person",
    ]);
  });
});
