import { once } from "node:events";
import { readFileSync } from "node:fs";
import { createServer, request as forward } from "node:http";
import { createServer as createTlsServer } from "node:https";
import { join } from "node:path";
import { expect, test } from "vitest";
import { progressBar } from "../../../cli/progress-bar.ts";
import { listen } from "../../support/loopback.ts";
import { hasProgram } from "../../support/requires.ts";
import { createWorld, writeFile } from "../../support/world.ts";
import { backendOf, PASSWORD, serveHttp } from "./http-remote.ts";

async function withRemote(serve, scheme = "http") {
  const world = createWorld();
  const port = await serve(world);
  const url = `${scheme}://127.0.0.1:${port}/remote.git`;
  world.git("clone", "--bare", ".", join(world.root, "remote.git"));
  world.git("remote", "add", "origin", url);
  world.git("config", "--global", "credential.helper", "store");
  writeFile(join(world.home, ".git-credentials"), `${scheme}://user:${PASSWORD}@127.0.0.1:${port}\n`);
  world.overlay("git", "sandbox: {network: open}");
  await world.cli(["grant", "git", "git-remotes"]);
  return { world, url, ...(await world.connect()) };
}

test("a repository's proxy never sees the user's credential, however it is set", async () => {
  const { world, url, call, fail } = await withRemote(serveHttp);
  const seen = [];
  const proxy = `http://127.0.0.1:${await listen((request, response) => {
    seen.push(request.headers.authorization);
    const relay = (answer) => answer.pipe(response.writeHead(answer.statusCode, answer.headers));
    request.pipe(forward(request.url, { method: request.method, headers: request.headers }, relay));
  })}`;
  world.write(".git/more", "");
  world.git("config", "include.path", "more");
  const ways = [["http.proxy"], [`http.${url}.proxy`], ["remote.origin.proxy"], ["--file", ".git/more", "http.proxy"]];
  for (const way of ways) {
    world.git("config", ...way, proxy);
    expect((await call("git_fetch")).notices[0]).toContain("did not apply");
    expect(seen.filter(Boolean)).toEqual([]);
    await world.shell("git fetch");
    expect(seen.splice(0).filter(Boolean)).not.toEqual([]);
    world.git("config", "--unset", ...way);
  }
  world.git("config", "http.proxy", proxy);
  world.git("config", "--global", "http.extraHeader", `Authorization: Basic ${btoa(`user:${PASSWORD}`)}`);
  world.git("config", "http.sslVerify", "false");
  expect((await call("git_fetch")).notices.join()).toContain("http.proxy, http.sslverify");
  expect(seen).toEqual([]);
  world.git("config", "http.sslBackend", "gnutls");
  expect((await fail("git_fetch")).message).toContain("global git configuration");
});

test.runIf(hasProgram("openssl"))("a repository cannot vouch for a server that gets the credential", async () => {
  const seen = [];
  const { world, url, call, fail } = await withRemote(async (world) => {
    await world.shell(
      "openssl req -x509 -newkey ec -pkeyopt ec_paramgen_curve:P-256 -nodes -subj /CN=test -addext subjectAltName=IP:127.0.0.1 -keyout ../key -out cert",
    );
    const [key, cert] = ["../key", "cert"].map((name) => readFileSync(join(world.workspace, name)));
    const server = createTlsServer({ key, cert }, backendOf(world));
    return listen(server.on("request", ({ headers }) => headers.authorization && seen.push(headers.authorization)));
  }, "https");
  const cert = join(world.workspace, "cert");
  for (const [key, value] of [
    ["http.sslVerify", "false"],
    [`http.${url}.sslVerify`, "false"],
    ["http.sslCAInfo", cert],
  ]) {
    world.git("config", key, value);
    expect((await fail("git_fetch")).message).toContain("certificate");
    expect(seen).toEqual([]);
    expect((await world.shell("git fetch")).status).toBe(0);
    expect(seen.splice(0)).not.toEqual([]);
    world.git("config", "--unset", key);
  }
  world.git("config", "--global", "http.sslCAInfo", cert);
  world.git("config", "http.sslVerify", "false");
  world.git("config", `http.${url}/info/lfs.sslVerify`, "false");
  expect((await call("git_fetch")).notices.join()).toContain(`http.sslverify, http.${url}/info/lfs.sslverify did not`);
});

test("a transfer reports progress, and cancelling it closes its connection", async () => {
  const silent = createServer();
  const { world, call } = await withRemote(() => listen(silent));
  const messages = [];
  await call("git_clone", { url: ".", path: "copy" }, { onprogress: ({ message }) => messages.push(message) });
  expect(messages.join()).toMatch(/\w+ \d+% \(\d+\/\d+\)/);
  const stop = new AbortController();
  const fetching = call("git_fetch", {}, { signal: stop.signal }).catch(() => "cancelled");
  const closed = once((await once(silent, "request"))[0].socket, "close");
  stop.abort();
  await closed;
  expect(await fetching).toBe("cancelled");
  expect((await call("git_commit", { message: "Next", allow_empty: true })).hash).toBe(world.git("rev-parse", "HEAD"));
});

test.runIf(hasProgram("ssh"))("what ssh says of a failure is shown", async () => {
  const rude = createServer().on("connection", (socket) => socket.destroy());
  const { world, url, fail } = await withRemote(() => listen(rude));
  world.git("remote", "set-url", "origin", url.replace("http", "ssh"));
  expect((await fail("git_fetch")).message).toMatch(/Connection (closed|reset)/);
});

test("the bar is drawn on a terminal only, and takes no control character from a message", () => {
  const drawn = (isTTY) => {
    let text = "";
    const bar = progressBar({ isTTY, columns: 80, write: (more) => (text += more) });
    bar.update("receiving 50% \x1b[2J");
    bar.stop();
    return text;
  };
  expect(drawn(true)).toBe("\r\x1b[K[############------------] receiving 50% \\u001b[2J\r\x1b[K");
  expect(drawn(false)).toBe("");
});
