import { once } from "node:events";
import { createServer, request } from "node:http";
import { resolve } from "node:path";
import { afterAll, beforeAll, expect, test } from "vitest";
import { createWorld } from "../support/world.ts";
import { ANY_PORT, serve, TOKEN } from "./serving.ts";

const SUITE = resolve(import.meta.dirname, "../../node_modules/@modelcontextprotocol/conformance/dist/index.js");

/** The others need the suite's own fixture tools, or a capability that toolcrib does not declare. */
const SCENARIOS = [
  "server-initialize",
  "ping",
  "tools-list",
  "resources-list",
  "prompts-list",
  "server-sse-multiple-streams",
  "dns-rebinding-protection",
];

let world: ReturnType<typeof createWorld>;
let url: string;

beforeAll(async () => {
  world = createWorld({ shared: true });
  const server = await serve(world, ["--http", ANY_PORT]);
  // The suite cannot send a token, so this relay adds one and changes nothing else.
  const relay = createServer((incoming, outgoing) => {
    const headers = { ...incoming.headers, authorization: `Bearer ${TOKEN}` };
    const forwarded = request(server.url, { method: incoming.method, headers }, (response) => {
      outgoing.writeHead(response.statusCode, response.headers).flushHeaders();
      response.pipe(outgoing);
    });
    incoming.pipe(forwarded).on("error", () => outgoing.destroy());
    outgoing.on("close", () => forwarded.destroy());
  });
  await once(relay.listen(0, "127.0.0.1"), "listening");
  world.defer(() => relay.close().closeAllConnections());
  url = `http://127.0.0.1:${relay.address().port}/mcp`;
});
afterAll(() => world.dispose());

test.each(SCENARIOS)("the official conformance scenario %s passes", async (scenario) => {
  const { status, stdout, stderr } = await world.exec(process.execPath, [
    SUITE,
    "server",
    "--url",
    url,
    "--scenario",
    scenario,
  ]);
  expect(stdout, stderr).toMatch(/Passed: ([1-9]\d*)\/\1, 0 failed/);
  expect(status).toBe(0);
});
