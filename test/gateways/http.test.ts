import { afterAll, beforeAll, describe, expect, test } from "vitest";
import { createWorld } from "../support/world.ts";
import { ANY_PORT, addWidgetToolbox, auditOf, CLAIMS, connectHttp, ERAS, serve, sleeper, TOKEN } from "./serving.ts";

let world: ReturnType<typeof createWorld>;
let server: Awaited<ReturnType<typeof serve>>;

beforeAll(async () => {
  world = createWorld({ shared: true });
  addWidgetToolbox(world);
  server = await serve(world, ["--http", ANY_PORT]);
});
afterAll(() => world.dispose());

const connect = (era, options) => connectHttp(world, server.url, era, options);
const post = (body, headers = {}) =>
  fetch(server.url, {
    method: "POST",
    body: typeof body === "string" ? body : JSON.stringify({ jsonrpc: "2.0", ...body }),
    headers: {
      authorization: `Bearer ${TOKEN}`,
      "content-type": "application/json",
      accept: "application/json, text/event-stream",
      ...headers,
    },
  });

async function openSession() {
  const params = { protocolVersion: "2025-06-18", capabilities: {}, clientInfo: { name: "raw", version: "1" } };
  const response = await post({ id: 0, method: "initialize", params });
  await response.text();
  return { "mcp-session-id": response.headers.get("mcp-session-id") };
}

describe.each(ERAS)("for a %s client", (era) => {
  test("tools are listed, called and refused", async () => {
    const { client, bash, raw } = await connect(era);
    expect((await client.listTools()).tools.map(({ name }) => name)).toContain("bash_run");
    expect(await bash("echo hi")).toMatchObject({ exit_code: 0, stdout: "hi\n" });
    const refused = await raw("bash_run", { command: "widget list" });
    expect(refused._meta["toolcrib/error"]).toMatchObject({ code: "CANONICAL_ROUTED", routed_to: "widget" });
  });

  test("resources and prompts are served", async () => {
    const { client } = await connect(era);
    expect((await client.listResources()).resources.map(({ uri }) => uri)).toContain("toolcrib://policy/widget");
    expect(JSON.parse((await client.readResource({ uri: "toolcrib://owners" })).contents[0].text).widget).toBe(
      "widget",
    );
    await expect(client.readResource({ uri: "toolcrib://nothing" })).rejects.toThrow("no resource");
    expect((await client.getPrompt({ name: "how_to_work" })).messages[0].content.text).toContain("bash_run");
  });

  test("a cancellation ends the process", async () => {
    const { raw, bash } = await connect(era);
    const { command, alive, started } = sleeper(era);
    const abort = new AbortController();
    const call = raw("bash_run", { command }, { signal: abort.signal });
    await expect.poll(() => started(world)).toBe(true);
    expect((await bash(alive)).exit_code).toBe(0);
    abort.abort();
    await expect(call).rejects.toThrow();
    await expect.poll(async () => (await bash(alive)).exit_code).toBe(1);
  });

  test("progress arrives while the command runs", async () => {
    const command = `echo working; until [ -e go-${era} ]; do sleep 0.05; done`;
    const onprogress = ({ message }) => message === "working" && world.write(`go-${era}`, "");
    expect((await (await connect(era)).call("bash_run", { command }, { onprogress })).exit_code).toBe(0);
  });

  test("identity headers reach the handler and the audit line", async () => {
    expect(await (await connect(era, { headers: CLAIMS })).call("widget_claims")).toEqual(CLAIMS);
    expect(auditOf(world).at(-1).caller).toMatchObject({ gateway: "http", client: "test", claimed: CLAIMS });
  });

  test("one caller cannot list, read or stop another's job", async () => {
    // Sessions tell 2025 clients apart. Later ones have none, so it takes an identity header.
    const as = (id) => connect(era, { headers: era === "2025" ? {} : { "x-user-id": id } });
    const [ada, bob] = [await as("ada"), await as("bob")];
    const { job_id } = await ada.bash("sleep 300", { background: true });
    expect((await bob.call("job_list")).jobs).toEqual([]);
    for (const tool of ["job_wait", "job_stop"])
      expect((await bob.raw(tool, { job_id })).content[0].text).toMatch(/^NOT_FOUND/);
    expect(await ada.call("job_stop", { job_id })).toMatchObject({ stopped: true });
  });
});

test("ending a session ends its jobs", async () => {
  const [leaving, staying] = [await connect("2025"), await connect("2025")];
  const { command, alive, started } = sleeper("session");
  await leaving.bash(command, { background: true });
  await expect.poll(() => started(world)).toBe(true);
  await leaving.transport.terminateSession();
  await expect.poll(async () => (await staying.bash(alive)).exit_code).toBe(1);
});

test("the stream of a cancelled request is closed", async () => {
  const session = await openSession();
  const { command, started } = sleeper("stream");
  const call = post({ id: 1, method: "tools/call", params: { name: "bash_run", arguments: { command } } }, session);
  await expect.poll(() => started(world)).toBe(true);
  await post({ method: "notifications/cancelled", params: { requestId: 1 } }, session);
  expect(await (await call).text()).not.toContain('"result"');
});

test("a session hears when the tools change", async () => {
  const headers = { ...(await openSession()), authorization: `Bearer ${TOKEN}`, accept: "text/event-stream" };
  const { body } = await fetch(server.url, { headers });
  world.overlay("bash", "approval: { bash_run: allow }");
  let heard = "";
  for await (const text of body.pipeThrough(new TextDecoderStream())) {
    heard += text;
    if (heard.includes("data:")) break;
  }
  expect(heard).toContain("notifications/tools/list_changed");
});

test("bad requests get a status and the next step", async () => {
  const refusal = async (response) => [response.status, (await response.json()).error.message];
  expect(await refusal(await post("{"))).toEqual([400, expect.stringContaining("not JSON")]);
  expect(await refusal(await post("x".repeat(17 * 2 ** 20)))).toEqual([413, expect.stringContaining("16 MiB")]);
  const ping = { id: 1, method: "ping" };
  expect(await refusal(await post(ping))).toEqual([400, expect.stringContaining("initialize")]);
  expect((await post(ping, { "mcp-session-id": "gone" })).status).toBe(404);
  expect(await refusal(await fetch(new URL("/", server.url)))).toEqual([404, expect.stringContaining("/mcp")]);
});

test("requests past the limit are refused until some end", async () => {
  const session = await openSession();
  const call = (id, name, given) => post({ id, method: "tools/call", params: { name, arguments: given } }, session);
  const begun = await call(1, "bash_run", { command: "until [ -e release ]; do sleep 0.05; done", background: true });
  const [job_id] = /job-[\da-f]+/.exec(await begun.text());
  const waits = [];
  while (waits.at(-1)?.status !== 429 && waits.length < 520)
    waits.push(await call(waits.length + 2, "job_wait", { job_id, wait_ms: 100_000 }));
  expect(await waits.pop().text()).toContain("512 requests");
  world.write("release", "");
  await Promise.all(waits.map((response) => response.text()));
  expect((await post({ id: 1000, method: "ping" }, session)).status).toBe(200);
});

test("abandoned sessions make way for new ones", async () => {
  const first = await openSession();
  for (let count = 0; count < 256; count++) await openSession();
  expect((await post({ id: 1, method: "ping" }, first)).status).toBe(404);
  expect((await post({ id: 1, method: "ping" }, await openSession())).status).toBe(200);
});
