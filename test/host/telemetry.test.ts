import { once } from "node:events";
import { readFileSync } from "node:fs";
import { createServer } from "node:http";
import { buffer } from "node:stream/consumers";
import { expect, test } from "vitest";
import { beginTrace } from "../../host/telemetry/trace.ts";
import { connectGrpc } from "../gateways/grpc-client.ts";
import { ANY_PORT, auditOf, connectHttp, serve } from "../gateways/serving.ts";
import { CLI, createWorld } from "../support/world.ts";

const PARENT = "b7ad6b7169203331";
const traceparent = (digit, flags = "01") => `00-${digit.repeat(32)}-${PARENT}-${flags}`;
const CALL = ["call", "bash_run", '{"command":"echo private words"}', "--json"];

/** A loopback OTLP receiver, and a world that points at it. */
async function worldWithReceiver(env = {}, statusCode = 200) {
  const world = createWorld();
  const requests = [];
  const receiver = createServer(async (request, response) => {
    requests.push({ url: request.url, headers: request.headers, body: await buffer(request) });
    response.writeHead(statusCode).end();
  });
  await once(receiver.listen(0, "127.0.0.1"), "listening");
  world.defer(() => receiver.close());
  Object.assign(world.env, { OTEL_EXPORTER_OTLP_ENDPOINT: `http://127.0.0.1:${receiver.address().port}`, ...env });
  const spans = () =>
    requests.flatMap(({ body }) => JSON.parse(body).resourceSpans).flatMap(({ scopeSpans }) => scopeSpans[0].spans);
  return { world, requests, spans };
}

test("each call is one trace across host and toolbox, and continues the caller's on every gateway", async () => {
  const { world, requests, spans } = await worldWithReceiver({
    OTEL_EXPORTER_OTLP_PROTOCOL: "HTTP/JSON",
    OTEL_TRACES_EXPORTER: "Console, OTLP",
  });
  const server = await serve(world, ["--http", ANY_PORT, "--grpc", ANY_PORT]);
  const grpc = (header) => connectGrpc(world, server.grpc, { headers: { traceparent: header, tracestate: "a=1,z=0" } });
  await grpc(traceparent("1")).bash("echo private words");
  const http = await connectHttp(world, server.url, "2025", {
    headers: { traceparent: traceparent("2"), tracestate: "a=2,z=0" },
  });
  await http.bash("true");
  await http.client.callTool({
    name: "bash_run",
    arguments: { command: "true" },
    _meta: { traceparent: traceparent("3"), tracestate: "a=3,z=0" },
  });
  await grpc(traceparent("4", "00")).bash("true");
  await grpc(traceparent("5")).raw("no.such");
  await grpc(traceparent("6")).bash("git_status");
  await server.stop();
  const trace = (digit) =>
    spans()
      .filter(({ traceId }) => traceId === digit.repeat(32))
      .sort((a, b) => a.name.localeCompare(b.name));
  for (const digit of ["1", "2", "3"]) {
    expect(trace(digit)).toMatchObject([
      { name: "call bash_run", parentSpanId: PARENT, traceState: `a=${digit},z=0` },
      { name: "toolbox bash", parentSpanId: trace(digit)[0].spanId, traceState: `a=${digit},z=0` },
    ]);
  }
  expect(trace("4")).toEqual([]);
  expect(trace("5")).toMatchObject([{ status: { code: 2, message: "NOT_FOUND" } }]);
  const [script, command] = trace("6");
  expect(trace("6")).toMatchObject([
    { name: "call bash_run", parentSpanId: PARENT },
    { name: "call git_status", parentSpanId: script.spanId, traceState: "a=1,z=0" },
    { name: "toolbox bash", parentSpanId: script.spanId },
    { name: "toolbox git", parentSpanId: command.spanId },
  ]);
  expect(auditOf(world)[0].trace_id).toBe("1".repeat(32));
  expect(requests.map(({ body }) => body).join()).not.toContain("private words");
});

test("the default is protobuf, sent before `call` exits, with the standard headers and service name", async () => {
  const { world, requests } = await worldWithReceiver({
    OTEL_EXPORTER_OTLP_HEADERS: "x-team=blue",
    OTEL_SERVICE_NAME: "my-crib",
  });
  expect(await world.cli(CALL)).toMatchObject({ status: 0, stderr: "" });
  expect(requests).toMatchObject([
    { url: "/v1/traces", headers: { "content-type": "application/x-protobuf", "x-team": "blue" } },
  ]);
  for (const part of ["my-crib", "toolbox bash", Buffer.from(auditOf(world)[0].trace_id, "hex")])
    expect(requests[0].body.includes(part)).toBe(true);
});

test.each([{ OTEL_SDK_DISABLED: "true" }, { OTEL_TRACES_EXPORTER: "none" }, { OTEL_TRACES_SAMPLER: "ALWAYS_OFF" }])(
  "%j exports nothing",
  async (env) => {
    const { world, requests } = await worldWithReceiver(env);
    expect((await world.cli(CALL)).status).toBe(0);
    expect(requests).toEqual([]);
  },
);

test("a script that is not sampled leaves no spans of its commands", async () => {
  const { world, requests } = await worldWithReceiver({ OTEL_TRACES_SAMPLER: "parentbased_always_off" });
  expect((await world.cli(["call", "bash_run", "--command", "git_status"])).status).toBe(0);
  expect([auditOf(world).map(({ tool }) => tool), requests]).toEqual([["git_status", "bash_run"], []]);
});

test.each([[{}], [{ OTEL_EXPORTER_OTLP_PROTOCOL: "grpc" }]])(
  "a failed export with %j is a warning, and the call succeeds",
  async (env) => {
    const { world } = await worldWithReceiver(env, 400);
    expect(await world.cli(CALL)).toMatchObject({
      status: 0,
      stderr: expect.stringContaining("Traces are not exported"),
    });
  },
);

test("call and stdio load no OpenTelemetry and no network gateway unless asked", async () => {
  const { world } = await worldWithReceiver();
  const list = world.write("../loaded", "");
  const spy = world.write(
    "../spy.cjs",
    `const vm = require("node:vm");
    const run = vm.runInThisContext;
    vm.runInThisContext = (code, options) => {
      require("node:fs").appendFileSync(${JSON.stringify(list)}, code);
      return run(code, options);
    };`,
  );
  const loadedCode = async (args, env) => {
    world.write(list, "");
    await world.exec(process.execPath, ["--require", spy, CLI, ...args], { env });
    return readFileSync(list, "utf8");
  };
  const marks = ["OTEL_BSP_SCHEDULE_DELAY", "/healthz", "serverReflectionInfo", "resources/templates/list"];
  const found = async (...run) => {
    const code = await loadedCode(...run);
    return marks.filter((mark) => code.includes(mark));
  };
  const { OTEL_EXPORTER_OTLP_ENDPOINT: _, ...plain } = world.env;
  expect(await found(CALL, world.env)).toEqual(["OTEL_BSP_SCHEDULE_DELAY"]);
  expect(await found(CALL, plain)).toEqual([]);
  expect(await found(["serve"], plain)).toEqual(["resources/templates/list"]);
});

test("an invalid traceparent starts a new trace", () => {
  for (const header of ["nonsense", traceparent("0"), traceparent("1").replace("00", "ff")])
    expect(beginTrace(header)).toMatchObject({ traceId: expect.stringMatching(/^[\da-f]{32}$/), parent: undefined });
});

test("logs are JSON lines on stderr, with a level and the toolbox", async () => {
  const world = createWorld({ env: { TOOLCRIB_LOG_LEVEL: "debug" } });
  const { stdout, stderr } = await world.cli(CALL);
  expect(JSON.parse(stdout).exit_code).toBe(0);
  expect(
    stderr
      .trim()
      .split("\n")
      .map((line) => JSON.parse(line)),
  ).toContainEqual(expect.objectContaining({ level: "debug", toolbox: "bash", tool: "bash_run", outcome: "ok" }));
});
