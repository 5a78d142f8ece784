import { once } from "node:events";
import { createServer, request } from "node:http";
import { createConnection } from "node:net";
import { join } from "node:path";
import { text } from "node:stream/consumers";
import { afterAll, beforeAll, beforeEach, expect, test, vi } from "vitest";
import { startRelay } from "../../../toolboxes/gh/relay/server.ts";
import { describeWith, hasProgram } from "../../support/requires.ts";
import { createWorld } from "../../support/world.ts";
import { startGitHub, TOKEN } from "./mock-github.ts";

// The relay is the check that holds whatever a version of gh makes of its arguments, so these requests come straight to it.
describeWith({ openssl: hasProgram("openssl") }, "the relay for github.com, whose every name leads to the mock", () => {
  let [world, github] = [];
  const send = async (socket, method, url, body) => {
    const [, host, path] = /^([^/]+)(.*)/.exec(url);
    const headers = { host, authorization: "token stand-in", "x-http-method-override": "DELETE" };
    const [response] = await once(
      request({ socketPath: join(world.root, socket), method, path, headers }).end(body),
      "response",
    );
    await text(response);
    return response.statusCode;
  };

  beforeAll(async () => {
    world = createWorld({ shared: true, repo: false });
    github = await startGitHub(world);
    const proxy = createServer().on("connect", (_, client) => {
      const remote = createConnection(github.port, "127.0.0.1").on("error", () => {});
      client.on("error", () => {}).write("HTTP/1.1 200 OK\r\n\r\n");
      client.pipe(remote).pipe(client);
    });
    await once(proxy.listen(0, "127.0.0.1"), "listening");
    world.defer(() => void proxy.close());
    vi.stubEnv("https_proxy", `http://127.0.0.1:${proxy.address().port}`);
    vi.stubEnv("SSL_CERT_FILE", github.certificate);
    const relay = { scope: { host: "github.com", repositories: ["acme/app"] }, token: TOKEN, onRefused() {} };
    for (const writes of [false, true])
      world.defer(await startRelay(join(world.root, writes ? "write" : "read"), { ...relay, writes }));
  });
  afterAll(() => world.dispose());
  beforeEach(() => void github.requests.splice(0));

  test("adds the token for the API, and follows its redirect to a download without it", async () => {
    expect(await send("read", "GET", "codeload.github.com/blob?sig=a%2Fb")).toBe(403);
    expect(await send("read", "GET", "api.github.com/repos/acme/app/tarball")).toBe(302);
    expect(await send("read", "GET", "codeload.github.com/blob?sig=a%2Fb")).toBe(200);
    expect(await send("write", "POST", "uploads.github.com/repos/acme/app/releases/1/assets")).toBe(200);
    expect(
      github.requests.map(({ host, headers }) => [host, headers.authorization, headers["x-http-method-override"]]),
    ).toEqual([
      ["api.github.com", `token ${TOKEN}`, undefined],
      ["codeload.github.com", undefined, undefined],
      ["uploads.github.com", `token ${TOKEN}`, undefined],
    ]);
  });

  test.each([
    ["read", "DELETE", "api.github.com/repos/acme/app"],
    ["read", "POST", "api.github.com/graphql", '{"query": "{ a }", "query": "mutation { a }"}'],
    ["read", "POST", "api.github.com/graphql", '[{"query": "mutation { a }"}]'],
    ["read", "POST", "api.github.com/graphql?query=mutation", '{"query": "{ a }"}'],
    ["read", "POST", "api.github.com/graphql", '{"query": "{ a: repository(owner: \\"x\\", name: \\"y\\") { id } }"}'],
    ["read", "GET", "api.github.com/repos/acme/app-two"],
    ["read", "GET", "api.github.com/repos/acme/app/../../x/y"],
    ["read", "GET", "api.github.com/repos/acme/app/..%2f..%2fx/y"],
    ["read", "GET", "api.github.com//repos/x/y"],
    ["read", "GET", "api.github.com/orgs/acme/repos"],
    ["write", "POST", "api.github.com/user/keys", "{}"],
    ["write", "PUT", "api.github.com/repos/x/y/contents/a", "{}"],
    ["write", "GET", "example.com/repos/acme/app"],
  ])("refuses a %s call's %s %s %s", async (...given) => {
    expect([await send(...given), github.requests]).toEqual([403, []]);
  });

  test("does not give the token to a server whose certificate is for another name", async () => {
    const scope = { host: "other.example", repositories: ["acme/app"] };
    world.defer(await startRelay(join(world.root, "other"), { scope, writes: false, token: TOKEN, onRefused() {} }));
    expect([await send("other", "GET", "other.example/api/v3/user"), github.requests]).toEqual([502, []]);
  });
});
