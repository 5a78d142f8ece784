import { create } from "@bufbuild/protobuf";
import { credentials, loadPackageDefinition } from "@grpc/grpc-js";
import { loadSync } from "@grpc/proto-loader";
import { afterAll, beforeAll, expect, test } from "vitest";
import { catalogHandlers } from "../../protocol/catalog-service.ts";
import { CallToolResponseSchema } from "../../protocol/gen/codefly/services/toolbox/v0/toolbox_pb.ts";
import { decodeCallResponse } from "../../protocol/messages.ts";
import { describeWithEngine, script } from "../support/docker.ts";
import { createNixWorld, NIX } from "../support/nix.ts";
import { describeWith } from "../support/requires.ts";
import { createWorld } from "../support/world.ts";
import { connectGrpc, metadataOf } from "./grpc-client.ts";
import { ANY_PORT, serve } from "./serving.ts";

/** One workspace served both ways. `codefly` reads a result as its clients do: from the only part. */
async function serveBoth(world) {
  const [plain, compat] = await Promise.all(
    [[], ["--compat", "codefly"]].map((flags) => serve(world, ["--grpc", ANY_PORT, ...flags])),
  );
  const [own, adapted] = [plain, compat].map(({ grpc }) => connectGrpc(world, grpc));
  const codefly = async (name, given) => {
    const { content, error } = await adapted.raw(name, given);
    expect([error, content.map(({ body }) => body.case)]).toEqual(["", ["structured"]]);
    return content[0].body.value;
  };
  return { own, adapted, codefly, address: plain.grpc };
}

const LONG = `Two\nlines\n\n${"A long body. ".repeat(1200).trim()}\n`;
let [world, both] = [];
beforeAll(async () => {
  world = createWorld({ shared: true });
  for (let count = 0; count < 3; count++) world.git("commit", "--allow-empty", "-qm", LONG);
  both = await serveBoth(world);
});
afterAll(() => world.dispose());

test("a tool has its toolbox's name among its tags, in its summary and its description alike", async () => {
  const { tools } = await both.own.rpc("listToolSummaries", { tagsFilter: ["git", "read-only"] });
  expect(tools.map(({ name }) => name)).toEqual(expect.arrayContaining(["git.status", "git.log"]));
  expect(tools.filter(({ name }) => !name.startsWith("git."))).toEqual([]);
  expect((await both.own.rpc("describeTool", { name: tools[0].name })).tool.tags).toEqual(tools[0].tags);
});

test("a toolbox named read-only does not make its tools so", async () => {
  const { listToolSummaries } = catalogHandlers(() => [{ name: "read-only.wipe", tags: [] }]);
  expect(await listToolSummaries({ tagsFilter: ["read-only"] })).toEqual({ tools: [] });
});

test("git.status gives codefly a map of files, and everyone else the list", async () => {
  world.write("README.md", "changed");
  world.write("new file", "");
  expect(await both.codefly("git.status")).toMatchObject({
    clean: false,
    files: { "README.md": " M", "new file": "??" },
  });
  expect((await both.own.call("git.status")).files).toMatchObject([{ path: "README.md" }, { path: "new file" }]);
  const schemaOf = async (client) => (await client.rpc("describeTool", { name: "git.status" })).tool.outputSchema;
  expect([await schemaOf(both.own), await schemaOf(both.adapted)]).toMatchObject([{ type: "object" }, undefined]);
});

test("git.log has each message, whole or short, and codefly gets its limit in one answer", async () => {
  const messages = ({ commits }) => commits.map(({ message }) => message);
  expect(messages(await both.own.call("git.log", { short: true }))).toEqual(["Two", "Two", "Two", "First"]);
  expect(await both.own.call("git.log")).toMatchObject({ commits: [{ message: LONG, author: "Test" }], next_skip: 1 });
  const whole = await both.codefly("git.log");
  expect([messages(whole), whole.next_skip]).toEqual([[LONG, LONG, LONG, "First\n"], undefined]);
  expect(messages(await both.codefly("git.log", { limit: 2, ref: "HEAD~1" }))).toEqual([LONG, LONG]);
});

test("a failure is in field 5, as a client with definitions of its own reads it", async () => {
  const proto = world.write(
    "../client.proto",
    `syntax = "proto3"; package codefly.services.toolbox.v0;
    service Toolbox { rpc CallTool(Request) returns (Response); }
    message Request { string name = 1; }
    message Response { Why why = 5; }
    message Why { int32 code = 1; string message = 2; int32 status = 3; bool retryable = 4; string operation = 5; }`,
  );
  const { Toolbox } = loadPackageDefinition(loadSync(proto)).codefly.services.toolbox.v0;
  const client = new Toolbox(both.address, credentials.createInsecure(), { "grpc.enable_http_proxy": 0 });
  world.defer(() => client.close());
  const why = (name) => new Promise((done) => client.CallTool({ name }, metadataOf(), (_, answer) => done(answer.why)));
  expect(await why("git_nothing")).toEqual({
    code: 4,
    status: 5,
    operation: "git.nothing",
    message: expect.stringMatching(/^There is no tool/),
  });
  expect(await why("bash.run")).toMatchObject({ code: 1, status: 3 });
  expect(await why("docker.list_images")).toMatchObject({ code: 13, status: 14, retryable: true });
  expect(await why("git.status")).toBeUndefined();
});

test("a refusal keeps its owner and its rewritten script for codefly", async () => {
  expect(await both.adapted.raw("bash.run", { command: "git status" })).toMatchObject({
    canonicalRouted: true,
    routedTo: "git",
    failure: { code: 6 },
    content: [{ body: { case: "structured", value: { script: expect.stringContaining("git_") } } }],
  });
});

test.each([
  [{ error: "no such row", failure: { code: 4 } }, "NOT_FOUND: no such row"],
  [{ failure: { code: 16, message: "too slow" } }, "TIMEOUT: too slow"],
  [{ error: "not ready", failure: { code: 11 } }, "FAILED: not ready"],
  [{ error: "DENIED: no", failure: { code: 28 } }, "DENIED: no"],
])("a codefly toolbox's %j becomes %s", async (fields, expected) => {
  const decode = async () => decodeCallResponse(create(CallToolResponseSchema, fields));
  expect(await decode().catch(String)).toBe(expected);
});

test("--compat needs --grpc and a name that it knows", async () => {
  expect((await world.cli(["serve", "--compat", "codefly"])).stderr).toContain("Add --grpc");
  expect((await world.cli(["serve", "--grpc", ANY_PORT, "--compat", "other"])).stderr).toContain("codefly");
});

test("permissions load and are shown, and change no policy", async () => {
  const other = createWorld();
  const policy = async () =>
    JSON.parse((await other.cli(["check", "--json"])).stdout).toolboxes.find(({ name }) => name === "notes");
  const tools = "tools: [{name: list, summary: List., command: [ls]}]";
  other.overlay("notes", tools);
  const before = await policy();
  const permissions = {
    required: [{ action: "fs.write", resource: "file:/*", reason: "Saves notes" }],
    optional: [{ action: "net.*" }],
    risk_levels: { "fs.write": "high" },
  };
  other.overlay("notes", `${tools}\npermissions: ${JSON.stringify(permissions)}`);
  expect(await policy()).toEqual({ ...before, permissions });
  expect((await other.cli(["check", "--strict"])).stdout).toMatch(
    /permissions +required: fs.write on file:\/\* \(Saves notes\)\s+optional: net.\*\s+high risk: fs.write\s+.*grants nothing/,
  );
  other.overlay("notes", `${tools}\npermissions: {risk_levels: {fs.write: dire}}`);
  expect((await other.cli(["check"])).stderr).toContain("critical");
});

describeWithEngine("codefly's docker tools", (engine) => {
  test("new fields are there for everyone, and ids and names are the engine's for codefly", async () => {
    const { own, codefly } = await serveBoth(engine.world());
    const { id } = await own.call("docker.run", script("sleep 600", { detach: true, name: "db" }));
    const real = await engine.docker.getContainer(id).inspect();
    const state = { created: real.Created, running: true, status: "running" };
    expect(await own.call("docker.inspect_container", { id })).toMatchObject({
      id,
      name: "db",
      image: real.Config.Image,
      ...state,
    });
    expect(await codefly("docker.inspect_container", { id })).toMatchObject({
      id: real.Id,
      name: real.Name,
      image: real.Image,
      exit_code: 0,
      ...state,
    });
    expect((await codefly("docker.list_containers")).containers).toMatchObject([
      { id: real.Id.slice(0, 12), names: [real.Name], state: "running" },
    ]);
    const { job_id } = await codefly("docker.inspect_container", { id, background: true });
    expect(await codefly("job.wait", { job_id })).toMatchObject({ running: false, status: "running" });
    const image = (await engine.docker.listImages()).find(({ Id }) => Id === real.Image);
    const fields = { repo_tags: image.RepoTags, created_unix: image.Created, size: image.Size };
    expect((await codefly("docker.list_images")).images).toContainEqual(
      expect.objectContaining({ id: image.Id, ...fields }),
    );
    expect((await own.call("docker.list_images")).images).toContainEqual(
      expect.objectContaining({ id: image.Id.slice(7, 19), ...fields }),
    );
  });
});

describeWith(NIX, "codefly's nix tools", () => {
  test("a flake's metadata is at the top of the result, for codefly with its locks", async () => {
    const { own, codefly } = await serveBoth(createNixWorld());
    const { metadata, ...top } = await own.call("nix.flake_metadata");
    expect(top).toMatchObject({ description: "A test flake", lastModified: metadata.lastModified });
    expect(await codefly("nix.flake_metadata")).toMatchObject({ description: "A test flake", locks: metadata.locks });
    expect(await codefly("nix.eval", { expr: "1 + 2", timeout_ms: 100_000 })).toEqual({ value: 3, truncated: false });
  });
});
