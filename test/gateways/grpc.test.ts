import { spawnSync } from "node:child_process";
import { once } from "node:events";
import { existsSync, readFileSync } from "node:fs";
import { join, resolve } from "node:path";
import { pathToFileURL } from "node:url";
import { create, createFileRegistry, fromBinary } from "@bufbuild/protobuf";
import { FileDescriptorProtoSchema, FileDescriptorSetSchema } from "@bufbuild/protobuf/wkt";
import { credentials, loadPackageDefinition, status } from "@grpc/grpc-js";
import { loadSync } from "@grpc/proto-loader";
import { afterAll, beforeAll, expect, test } from "vitest";
import { describeWith } from "../support/requires.ts";
import { createWorld } from "../support/world.ts";
import { connectGrpc, metadataOf, PROTO } from "./grpc-client.ts";
import { ANY_PORT, addWidgetToolbox, auditOf, CLAIMS, serve, sleeper, TOKEN } from "./serving.ts";

const REPOSITORY = resolve(import.meta.dirname, "../..");
let world: ReturnType<typeof createWorld>;
let server: Awaited<ReturnType<typeof serve>>;
let grpc: ReturnType<typeof connectGrpc>;

beforeAll(async () => {
  world = createWorld({ shared: true });
  addWidgetToolbox(world);
  server = await serve(world, ["--grpc", ANY_PORT]);
  grpc = connectGrpc(world, server.grpc);
});
afterAll(() => world.dispose());

/** A client made from gRPC's own definition of a standard service, not from toolcrib's copy. */
function standardClient(file, pick) {
  const Service = pick(loadPackageDefinition(loadSync(join(REPOSITORY, "node_modules", file), { enums: String })).grpc);
  const client = new Service(server.grpc, credentials.createInsecure(), { "grpc.enable_http_proxy": 0 });
  world.defer(() => client.close());
  return client;
}

test("the catalog covers every toolbox under dotted names", async () => {
  expect(await grpc.rpc("identity")).toMatchObject({
    name: "toolcrib",
    canonicalFor: expect.arrayContaining(["widget"]),
  });
  const names = async (...request) => (await grpc.rpc(...request)).tools.map(({ name }) => name);
  expect(await names("listTools")).toEqual(expect.arrayContaining(["bash.run", "widget.claims", "job.wait"]));
  const readOnly = await names("listToolSummaries", { tagsFilter: ["read-only"] });
  expect(readOnly).toContain("widget.claims");
  expect(readOnly).not.toContain("bash.run");
  expect((await grpc.rpc("describeTool", { name: "bash_run" })).tool.inputSchema.required).toEqual(["command"]);
  expect((await grpc.rpc("describeTool", { name: "bash.rnu" })).error).toMatch(/^NOT_FOUND: .*bash\.run/);
});

test("a result has a text part and a structured part", async () => {
  const { content, error } = await grpc.raw("bash.run", { command: "echo hi; exit 3" });
  expect(error).toBe("");
  expect(content.map(({ body }) => body)).toMatchObject([
    { case: "text", value: expect.stringContaining("hi") },
    { case: "structured", value: { exit_code: 3, stdout: "hi\n" } },
  ]);
});

test("a refusal names the owner and the typed call", async () => {
  const response = await grpc.raw("bash.run", { command: "widget list" });
  expect(response).toMatchObject({ canonicalRouted: true, routedTo: "widget" });
  expect(response.content[1].body.value.suggestions).toEqual([{ tool: "widget_claims", arguments: {} }]);
  expect(auditOf(world).at(-1)).toMatchObject({ event: "refusal", caller: { gateway: "grpc" } });
});

test("roots narrower than the workspace refuse the call, and the refusal is audited", async () => {
  const within = (folder) =>
    grpc.rpc("callTool", {
      name: "bash.run",
      arguments: { command: "touch rooted" },
      roots: [pathToFileURL(folder).href],
    });
  world.write("sub/file", "");
  expect((await within(join(world.workspace, "sub"))).error).toMatch(/^DENIED: /);
  expect(existsSync(join(world.workspace, "rooted"))).toBe(false);
  expect(auditOf(world).at(-1).outcome).toBe("DENIED");
  expect((await within(world.workspace)).error).toBe("");
});

test("resources and prompts are served", async () => {
  const read = async (uri) => (await grpc.rpc("readResource", { uri })).content[0].body.value;
  expect((await grpc.rpc("listResources")).resources.map(({ uri }) => uri)).toContain("toolcrib://policy/bash");
  expect(JSON.parse(await read("toolcrib://owners")).widget).toBe("widget");
  expect(await read("toolcrib://policy/bash")).toContain(world.workspace);
  await expect(read("toolcrib://nothing")).rejects.toMatchObject({ code: status.NOT_FOUND });
  expect((await grpc.rpc("listPrompts")).prompts.map(({ name }) => name)).toContain("route_script");
  const { messages } = await grpc.rpc("getPrompt", { name: "route_script", arguments: { script: "widget list" } });
  expect(messages[0].content[0].body.value).toContain("widget_claims");
  await expect(grpc.rpc("getPrompt", { name: "route_script" })).rejects.toMatchObject({
    code: status.INVALID_ARGUMENT,
  });
});

test("a cancellation ends the process", async () => {
  const { command, alive, started } = sleeper("cancelled");
  const abort = new AbortController();
  const call = grpc.raw("bash.run", { command }, { signal: abort.signal });
  await expect.poll(() => started(world)).toBe(true);
  expect((await grpc.bash(alive)).exit_code).toBe(0);
  abort.abort();
  await expect(call).rejects.toMatchObject({ code: status.CANCELLED });
  await expect.poll(async () => (await grpc.bash(alive)).exit_code).toBe(1);
});

test("a deadline ends the process and is audited as a timeout", async () => {
  const { command, alive } = sleeper("late");
  await expect(grpc.raw("bash.run", { command }, { timeoutMs: 2000 })).rejects.toMatchObject({
    code: status.DEADLINE_EXCEEDED,
  });
  await expect
    .poll(() => auditOf(world).find((entry) => entry.arguments?.command === command)?.outcome)
    .toBe("TIMEOUT");
  expect((await grpc.bash(alive)).exit_code).not.toBe(0);
});

test("StreamTool sends output while the command runs, and the result last", async () => {
  const command = "echo first; until [ -e go ]; do sleep 0.05; done; echo second >&2";
  const events = [];
  for await (const event of grpc.stream("bash.run", { command })) {
    events.push(event);
    if (event.stdout === "first\n") world.write("go", "");
  }
  expect(events.map(({ stderr }) => stderr).join("")).toBe("second\n");
  expect(events.filter(({ result }) => result)).toEqual([events.at(-1)]);
  expect(events.at(-1).result.content[1].body.value).toMatchObject({ exit_code: 0, stdout: "first\n" });
});

test("a burst of streamed output is cut, and names the file that holds all of it", async () => {
  const events = await grpc.stream("bash.run", { command: "seq 300000" }).toArray();
  expect(Math.max(...events.map(({ stdout }) => stdout.length))).toBeLessThanOrEqual(30_000);
  const [file] = new RegExp(`${world.home}/[\\w./-]*\\w`).exec(events.map(({ stdout }) => stdout).join(""));
  expect(readFileSync(file, "utf8").split("\n")).toHaveLength(300_001);
});

test("cancelling a stream ends the process", async () => {
  const { command, alive, started } = sleeper("streamed");
  const stream = grpc.stream("bash.run", { command }).on("error", () => {});
  await expect.poll(() => started(world)).toBe(true);
  stream.cancel();
  await expect.poll(async () => (await grpc.bash(alive)).exit_code).toBe(1);
});

test("identity metadata reaches the handler and the audit line", async () => {
  expect(await connectGrpc(world, server.grpc, { headers: CLAIMS }).call("widget.claims")).toEqual(CLAIMS);
  expect(auditOf(world).at(-1).caller.claimed).toEqual(CLAIMS);
});

test("one user cannot list, read or stop another's job", async () => {
  const [ada, bob] = ["ada", "bob"].map((id) => connectGrpc(world, server.grpc, { headers: { "x-user-id": id } }));
  const { job_id } = await ada.bash("sleep 300", { background: true });
  expect((await bob.call("job.list")).jobs).toEqual([]);
  for (const tool of ["job.wait", "job.stop"]) expect((await bob.raw(tool, { job_id })).error).toMatch(/^NOT_FOUND/);
  expect(await ada.call("job.stop", { job_id })).toMatchObject({ stopped: true });
});

test("a message past the size limit is refused", async () => {
  await expect(grpc.raw("bash.run", { command: "x".repeat(17 * 2 ** 20) })).rejects.toMatchObject({
    code: status.RESOURCE_EXHAUSTED,
  });
  expect((await grpc.bash("true")).exit_code).toBe(0);
});

test("requests past the limit are refused until some end", async () => {
  const { job_id } = await grpc.bash("until [ -e release ]; do sleep 0.05; done", { background: true });
  const waits = Array.from({ length: 513 }, () => grpc.raw("job.wait", { job_id, wait_ms: 100_000 }));
  await expect(Promise.race(waits)).rejects.toMatchObject({
    code: status.RESOURCE_EXHAUSTED,
    details: expect.stringContaining("512 requests"),
  });
  world.write("release", "");
  await Promise.allSettled(waits);
  expect((await grpc.bash("true")).exit_code).toBe(0);
});

test("health answers gRPC's standard client without a token", async () => {
  const health = standardClient("grpc-health-check/proto/health/v1/health.proto", (all) => all.health.v1.Health);
  const check = (service) =>
    new Promise((done) => health.check({ service }, (error, reply) => done(error?.code ?? reply.status)));
  expect(await check("")).toBe("SERVING");
  expect(await check("toolcrib.v1.Gateway")).toBe("SERVING");
  expect(await check("nothing")).toBe(status.NOT_FOUND);
  const watch = health.watch({}).on("error", () => {});
  expect(await once(watch, "data")).toEqual([{ status: "SERVING" }]);
  watch.cancel();
});

test.each(["v1", "v1alpha"])("reflection %s describes every service to gRPC's standard client", async (version) => {
  const file = `@grpc/reflection/build/proto/grpc/reflection/${version}/reflection.proto`;
  const client = standardClient(file, (all) => all.reflection[version].ServerReflection);
  await expect(once(client.serverReflectionInfo(), "data")).rejects.toMatchObject({ code: status.UNAUTHENTICATED });
  const stream = client.serverReflectionInfo(metadataOf());
  const ask = async (request) => {
    stream.write(request);
    return (await once(stream, "data"))[0];
  };
  const names = (await ask({ listServices: "" })).listServicesResponse.service.map(({ name }) => name);
  expect(names).toEqual(expect.arrayContaining(["codefly.services.toolbox.v0.Toolbox", "toolcrib.v1.Gateway"]));
  for (const name of names) {
    const { fileDescriptorProto } = (await ask({ fileContainingSymbol: name })).fileDescriptorResponse;
    const files = fileDescriptorProto.map((bytes) => fromBinary(FileDescriptorProtoSchema, bytes));
    const registry = createFileRegistry(create(FileDescriptorSetSchema, { file: files.reverse() }));
    expect(registry.getService(name).methods.length).toBeGreaterThan(0);
  }
  for (const found of [
    { fileByFilename: "google/protobuf/struct.proto" },
    { fileContainingSymbol: "toolcrib.v1.Gateway.StreamTool" },
  ])
    expect(await ask(found)).toHaveProperty("fileDescriptorResponse");
  expect((await ask({ fileContainingSymbol: "no.Such" })).errorResponse.errorCode).toBe(status.NOT_FOUND);
  stream.end();
});

const python = ["/usr/bin/python3", "python3"].find(
  (program) => spawnSync(program, ["-c", "import grpc, grpc_tools"]).status === 0,
);

describeWith({ "python3-grpcio and python3-grpc-tools": python }, "from Python", () => {
  test("the example in the docs runs against the shipped .proto files", async () => {
    const page = readFileSync(join(REPOSITORY, "docs/gateways.md"), "utf8");
    const [, generate, example] = /```sh\n(python3 -m grpc_tools.*?)```.*?```python\n(.*?)```/s.exec(page);
    world.write("python/client.py", example);
    const { stdout, stderr } = await world.exec(
      "sh",
      ["-ec", `${generate.replace("python3", python)}${python} client.py ${server.grpc}`],
      { cwd: join(world.workspace, "python"), env: { ...world.env, PROTO, TOOLCRIB_TOKEN: TOKEN } },
    );
    expect(stdout, stderr).toBe("hello\n1\n2\nexit code 0\n");
  });
});
