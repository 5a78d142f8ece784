import { existsSync, readFileSync, statSync } from "node:fs";
import { get } from "node:http";
import { get as getSecurely } from "node:https";
import { join } from "node:path";
import { status } from "@grpc/grpc-js";
import { afterAll, beforeAll, describe, expect, test } from "vitest";
import { nameRefusal, requireLocal } from "../../gateways/access/access.ts";
import { parseAddress } from "../../gateways/access/address.ts";
import { describeWith, hasProgram } from "../support/requires.ts";
import { createWorld } from "../support/world.ts";
import { connectGrpc } from "./grpc-client.ts";
import { ANY_PORT, auditPath, serve, TOKEN } from "./serving.ts";

const BOTH = ["--http", ANY_PORT, "--grpc", ANY_PORT];

const statusOf = (url, options, send = get) =>
  new Promise((done, fail) => send(url, options, (response) => done(response.resume().statusCode)).on("error", fail));

describe("with both gateways on loopback", () => {
  let world: ReturnType<typeof createWorld>;
  let server: Awaited<ReturnType<typeof serve>>;
  beforeAll(async () => {
    world = createWorld({ shared: true });
    server = await serve(world, [...BOTH, "--server-name", "crib.test"]);
  });
  afterAll(() => world.dispose());
  const identity = (options) =>
    connectGrpc(world, server.grpc, options)
      .rpc("identity")
      .then(
        () => status.OK,
        ({ code }) => code,
      );

  test("HTTP needs the token for MCP and not for /healthz", async () => {
    for (const headers of [{}, { authorization: "Bearer wrong" }, { authorization: TOKEN }])
      expect(await statusOf(server.url, { headers })).toBe(401);
    // Past the token, a GET without a session is a bad request.
    for (const headers of [{ authorization: `Bearer ${TOKEN}` }, { "x-codefly-token": TOKEN }])
      expect(await statusOf(server.url, { headers })).toBe(400);
    expect(await statusOf(new URL("/healthz", server.url), {})).toBe(200);
  });

  test("gRPC needs the token, in either form, for streams too", async () => {
    expect(await identity({ token: "" })).toBe(status.UNAUTHENTICATED);
    expect(await identity({ token: `${TOKEN}x` })).toBe(status.UNAUTHENTICATED);
    expect(await identity({ token: "", headers: { authorization: `Bearer ${TOKEN}` } })).toBe(status.OK);
    const stream = connectGrpc(world, server.grpc, { token: "" }).stream("bash.run", { command: "true" });
    await expect(stream.toArray()).rejects.toMatchObject({ code: status.UNAUTHENTICATED });
  });

  test("a foreign Host or Origin is refused even with the token", async () => {
    const http = (headers) => statusOf(server.url, { headers: { "x-codefly-token": TOKEN, ...headers } });
    for (const headers of [
      { host: "other.test" },
      { host: "127.0.0.1.other.test" },
      { origin: "http://other.test" },
      { origin: "null" },
    ])
      expect(await http(headers)).toBe(403);
    for (const headers of [
      { host: "localhost:1" },
      { host: "[::1]" },
      { host: "crib.test", origin: "https://crib.test" },
    ])
      expect(await http(headers)).toBe(400);
    expect(await identity({ options: { "grpc.default_authority": "other.test" } })).toBe(status.PERMISSION_DENIED);
    expect(await identity({ headers: { origin: "http://other.test" } })).toBe(status.PERMISSION_DENIED);
    expect(await identity({ options: { "grpc.default_authority": "crib.test" } })).toBe(status.OK);
  });

  test("no sandbox can find the token", async () => {
    const command = "env; cat /proc/*/environ 2>/dev/null | tr '\\0' '\\n'";
    const env = { ...world.env, TOOLCRIB_TOKEN: TOKEN };
    expect((await world.exec("bash", ["-c", "env"], { env })).stdout).toContain(TOKEN);
    const served = (await connectGrpc(world, server.grpc).bash(command)).stdout;
    const called = (await world.cli(["call", "bash_run", JSON.stringify({ command })], { env })).stdout;
    for (const output of [served, called]) {
      expect(output).toContain("PATH=");
      expect(output).not.toContain(TOKEN);
    }
  });

  test("a given token is never printed, and stdout stays empty", () => {
    expect(server.stderr).not.toContain(TOKEN);
    expect(server.stdout).toBe("");
  });

  test("a port that is taken is bad usage", async () => {
    for (const args of [
      ["--http", server.grpc],
      ["--http", ANY_PORT, "--grpc", server.grpc],
    ])
      expect(await world.cli(["serve", ...args])).toMatchObject({
        status: 2,
        stderr: expect.stringContaining("Cannot listen"),
      });
  });
});

test("without a token one is generated, printed once and kept out of the audit trail", async () => {
  const world = createWorld();
  const server = await serve(world, BOTH, { TOOLCRIB_TOKEN: "" });
  const [, token] = /TOOLCRIB_TOKEN=(\w{32,})/.exec(server.stderr);
  expect(await statusOf(server.url, {})).toBe(401);
  expect((await connectGrpc(world, server.grpc, { token }).bash(`true ${token}`)).exit_code).toBe(0);
  expect(server.stderr.split(token)).toHaveLength(2);
  expect(readFileSync(auditPath(world), "utf8")).not.toContain(token);
});

test("a unix socket is private, is replaced only when stale, and goes with the server", async () => {
  const world = createWorld();
  const path = join(world.root, "g.sock");
  const args = ["--grpc", `unix:${path}`];
  await (await serve(world, args)).stop("SIGKILL");
  expect(existsSync(path)).toBe(true);
  const server = await serve(world, args);
  expect(statSync(path).mode & 0o777).toBe(0o600);
  expect((await world.cli(["serve", ...args])).stderr).toContain("another server is listening");
  expect((await connectGrpc(world, server.grpc).bash("echo hi")).stdout).toBe("hi\n");
  await server.stop();
  expect(existsSync(path)).toBe(false);
  expect((await world.cli(["serve", "--grpc", "unix:README.md"])).stderr).toContain("not a socket");
  expect(readFileSync(join(world.workspace, "README.md"), "utf8")).toBe("hello\n");
});

test.each([
  [["--http", "8080"], "HOST:PORT"],
  [["--http", ANY_PORT, "--tls-cert", "README.md"], "--tls-key"],
  [["--grpc", ANY_PORT, "--tls-cert", "README.md", "--tls-key", "README.md"], "PEM"],
  [["--insecure"], "--http or --grpc"],
])("serve %j is bad usage", async (args, hint) => {
  expect(await createWorld().cli(["serve", ...args])).toMatchObject({
    status: 2,
    stderr: expect.stringContaining(hint),
  });
});

test("a manifest cannot pass the token into a sandbox", async () => {
  const world = createWorld();
  world.overlay("bash", "sandbox: { env: [TOOLCRIB_TOKEN] }");
  await expect(serve(world, BOTH)).rejects.toThrow("never enter a sandbox");
});

test("an address that is not known to be loopback needs --insecure", async () => {
  const world = createWorld();
  // The resolver reads this as 127.0.0.1, so the test opens nothing to the network.
  const args = ["--http", "127.1:0"];
  await expect(serve(world, args)).rejects.toThrow("--insecure");
  const { url } = await serve(world, [...args, "--insecure"]);
  expect(await statusOf(new URL("/healthz", url), {})).toBe(200);
});

test("only loopback addresses and unix sockets may go without TLS", () => {
  const check = (text) => () => requireLocal(parseAddress(text, "--grpc"));
  for (const text of ["0.0.0.0:0", "[::]:0", "192.0.2.1:80", "127.0.0.1.other.test:80"])
    expect(check(text)).toThrow("--insecure");
  for (const text of ["127.0.0.2:0", "[::1]:0", "localhost:0", "unix:/tmp/a"]) expect(check(text)).not.toThrow();
});

test("a server on every interface accepts addresses as Host, and no unknown name", () => {
  const refusal = (...headers) => nameRefusal({ serverNames: [] }, { host: "0.0.0.0", port: 80 }, ...headers);
  expect(refusal("192.0.2.1:80")).toBeUndefined();
  expect(refusal("other.test")).toContain("--server-name");
  expect(refusal("192.0.2.1:80", "http://192.0.2.9")).toContain("Origin");
});

describeWith({ openssl: hasProgram("openssl") }, "with TLS", () => {
  test("both gateways serve the certificate and no plain text", async () => {
    const world = createWorld();
    await world.shell(
      "openssl req -x509 -newkey rsa:2048 -nodes -keyout ../key -out ../cert -subj /CN=localhost -addext subjectAltName=DNS:localhost",
    );
    const ca = readFileSync(join(world.root, "cert"));
    const server = await serve(world, [...BOTH, "--tls-cert", "../cert", "--tls-key", "../key"]);
    const health = new URL("/healthz", server.url);
    expect(await statusOf(health, { ca, servername: "localhost" }, getSecurely)).toBe(200);
    await expect(statusOf(health.href.replace("https", "http"), {})).rejects.toThrow();
    const options = { "grpc.ssl_target_name_override": "localhost" };
    expect((await connectGrpc(world, server.grpc, { ca, options }).rpc("identity")).name).toBe("toolcrib");
    await expect(connectGrpc(world, server.grpc).rpc("identity")).rejects.toMatchObject({ code: status.UNAVAILABLE });
  });
});
