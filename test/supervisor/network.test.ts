import { once } from "node:events";
import { createServer, request } from "node:http";
import { connect } from "node:net";
import { join } from "node:path";
import { text } from "node:stream/consumers";
import { expect, onTestFinished, test, vi } from "vitest";
import { findDestination } from "../../supervisor/network/destination.ts";
import { createProxy } from "../../supervisor/network/proxy.ts";
import { tunnelThrough, upstreamFor, upstreamHeaders } from "../../supervisor/network/upstream.ts";
import { freePort, listen } from "../support/loopback.ts";
import { describeWith, linux } from "../support/requires.ts";
import { createWorld } from "../support/world.ts";

const hello = (_, response) => response.end("hello");

test.each(["127.0.0.1", "::1", "::ffff:127.0.0.1", "0.0.0.0", "169.254.1.1", "fe80::1"])(
  "a name that resolves to %s is refused unless that address is granted",
  async (address) => {
    const resolve = async () => [address];
    expect(await findDestination(["*.test"], "a.test", 443, resolve)).toHaveProperty("blocked");
    expect(await findDestination(["*.test", address], "a.test", 443, resolve)).toMatchObject({ addresses: [address] });
  },
);

test("only an allowed name is resolved, and only once", async () => {
  const asked = [];
  const resolve = async (name) => asked.push(name) && ["192.0.2.1"];
  for (const [host, port] of [
    ["a.test", 443],
    ["a.test", 22],
    ["xa.test", 443],
    ["b.test", 443],
    ["c.b.test", 1],
  ]) {
    await findDestination(["a.test:443", "*.b.test"], host, port, resolve);
  }
  expect(asked).toEqual(["a.test", "c.b.test"]);
});

test("the proxy chains to the user's own, with its password", async () => {
  const seen = [];
  const upstream = createServer((incoming, response) =>
    response.end(seen.push([incoming.url, incoming.headers["proxy-authorization"]]) && "ok"),
  );
  upstream.on("connect", (incoming, socket) => socket.end(seen.push([incoming.url]) && "HTTP/1.1 200 OK\r\n\r\n"));
  const url = `http://me:pw@127.0.0.1:${await listen(upstream)}`;
  const port = await listen(
    createProxy({
      hosts: () => ["a.test"],
      onBlocked: () => "",
      env: { HTTP_PROXY: url, https_proxy: url },
      resolve: async () => [],
    }),
  );
  await new Promise((done) =>
    request({ host: "127.0.0.1", port, path: "http://a.test/x" }, (response) =>
      response.resume().on("end", done),
    ).end(),
  );
  await new Promise((done) =>
    request({ host: "127.0.0.1", port, method: "CONNECT", path: "a.test:443" })
      .on("connect", (_, socket) => done(socket.destroy()))
      .end(),
  );
  expect(seen).toEqual([["http://a.test/x", `Basic ${btoa("me:pw")}`], ["a.test:443"]]);
});

test.each([
  ["*", "a.test", true],
  ["b.test, .a.test", "x.a.test", true],
  ["a.test", "xa.test", false],
  ["a.test:443", "a.test", true],
  ["a.test:80", "a.test", false],
  ["192.0.2.0/24", "192.0.2.7", true],
  ["192.0.2.0/30", "192.0.2.7", false],
  ["192.0.2.0/99", "192.0.2.7", false],
  ["2001:db8::/32", "2001:db8::1", true],
  ["[2001:db8::1]:443", "2001:db8::1", true],
  ["2001:db8::443", "2001:db8::443", true],
])("no_proxy=%s exempts %s from the user's proxy: %s", (entries, host, exempt) => {
  expect(upstreamFor({ https_proxy: "p.test:3128", no_proxy: entries }, host, 443, true) === undefined).toBe(exempt);
});

test("a bare % in the password of the user's proxy is sent as it is", () => {
  const headers = upstreamHeaders(new URL("http://me:100%@p.test"));
  expect(headers).toEqual({ "proxy-authorization": `Basic ${btoa("me:100%")}` });
});

test("a proxy of the user's that never answers CONNECT times out", async () => {
  const silent = createServer();
  const proxy = new URL(`http://127.0.0.1:${await listen(silent)}`);
  vi.useFakeTimers({ toFake: ["setTimeout", "clearTimeout"] });
  onTestFinished(() => vi.useRealTimers());
  const tunnel = tunnelThrough(proxy, "a.test", 443);
  const [, socket] = await once(silent, "connect");
  vi.advanceTimersByTime(30_000);
  await expect(tunnel).rejects.toThrow("timed out");
  socket.destroy();
});

test("an HTTP/1.0 client gets a streamed body without chunk marks", async () => {
  const target = `127.0.0.1:${await listen((_, response) => response.write("hel", () => response.end("lo")))}`;
  const port = await listen(createProxy({ hosts: () => [target], onBlocked: () => "", env: {} }));
  const client = connect(port, "127.0.0.1");
  client.write(`GET http://${target}/ HTTP/1.0\r\n\r\n`);
  expect(await text(client)).toMatch(/\r\n\r\nhello$/);
});

test("a read-only path gives the grant that makes it writable on the next call", async () => {
  const world = createWorld();
  const { bash } = await world.connect();
  const [{ grant }] = (await bash(`touch ${world.write("../data/file", "")} 2>&1 || mkdir -p ${world.root}/data`))
    .denials;
  expect(grant).toBe(`toolcrib grant bash --write ${world.root}/data --here`);
  await world.cli(grant.split(" ").slice(1));
  expect((await bash(`touch ${world.root}/data/new`)).exit_code).toBe(0);
});

test("an invalid manifest leaves the last good policy in force, and is shown", async () => {
  const world = createWorld();
  world.write("app/.env", "secret");
  world.write(".env.example", "example");
  world.overlay("bash", "sandbox: {profiles: [hide-dotenv, git-indirect]}");
  const { bash } = await world.connect();
  const script = "cat app/.env .env.example; tool=git; $tool log --format=%s; $tool tag x 2>/dev/null || echo refused";
  expect((await bash(script)).stdout).toBe("exampleFirst\nrefused\n");
  world.overlay("bash", "sandbox: {profils: []}");
  expect(await bash(script)).toMatchObject({
    stdout: "exampleFirst\nrefused\n",
    notices: [expect.stringContaining('unknown key "sandbox.profils"')],
  });
  world.overlay("bash", "");
  expect((await bash("cat app/.env")).stdout).toBe("secret");
});

describeWith({ Linux: linux }, "in a network namespace", () => {
  test("a blocked host gives its grant, which applies to HTTP and CONNECT until it is revoked", async () => {
    const world = createWorld();
    const port = await listen(hello);
    const { bash } = await world.connect();
    const get = (flags = "") => `curl -sf --noproxy '' ${flags} http://127.0.0.1:${port}/`;
    expect((await world.shell(get())).stdout).toBe("hello");
    expect((await bash(get("--noproxy '*'"))).exit_code).toBe(7);
    const [{ grant }] = (await bash(get())).denials;
    expect(grant).toBe(`toolcrib grant bash 127.0.0.1:${port} --here`);
    await world.cli(grant.split(" ").slice(1));
    expect((await bash(`${get()}; ${get("-p")}`)).stdout).toBe("hellohello");
    await world.cli(["revoke", "bash", `127.0.0.1:${port}`]);
    expect((await bash(get("-p"))).exit_code).not.toBe(0);
  });

  test("ports cross in both directions, and a granted socket is its toolbox's alone", async () => {
    const world = createWorld();
    const [outside, inside, socket] = [await listen(hello), await freePort(), join(world.workspace, "s")];
    await listen(hello, socket);
    world.overlay("git", `sandbox: {unix_sockets: ["${socket}"]}`);
    world.overlay("bash", `sandbox: {host_ports: [${outside}], publish_ports: [${inside}]}`);
    const { bash } = await world.connect();
    expect((await bash(`curl -s localhost:${outside}`)).stdout).toBe("hello");
    await bash(`node -e 'require("http").createServer((q, r) => r.end("inner")).listen(${inside}, "localhost")' &`);
    await expect.poll(async () => (await world.shell(`curl -s 127.0.0.1:${inside}`)).stdout).toBe("inner");
    const viaSocket = "curl -s --noproxy '*' --unix-socket s http://localhost/";
    expect([(await world.shell(viaSocket)).stdout, (await bash(viaSocket)).stdout]).toEqual(["hello", ""]);
    await world.cli(["grant", "bash", "--socket", socket]);
    expect((await bash(viaSocket)).stdout).toBe("hello");
  });
});
