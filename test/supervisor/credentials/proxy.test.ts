import { createHash, randomBytes } from "node:crypto";
import { once } from "node:events";
import { buffer } from "node:stream/consumers";
import { brotliCompressSync, deflateSync, gzipSync } from "node:zlib";
import { afterAll, beforeAll, beforeEach, expect, test } from "vitest";
import { describeWith, linux } from "../../support/requires.ts";
import { createWorld } from "../../support/world.ts";
import { leadNamesTo, makeCertificate, serve } from "./servers.ts";

const SECRET = "made-up-0123456789-abcdefghijklmnop";
const ODD = 'p@ss/w"rd+$&-ü';
const BEARER = '-H "Authorization: Bearer $API_TOKEN"';
const NOISE = randomBytes(300_000);
const ARCHIVE = gzipSync(NOISE, { level: 1 });
const sha = (bytes) => createHash("sha256").update(bytes).digest("hex");

describeWith({ Linux: linux }, "a credential at the proxy", () => {
  let [world, api, plain, impostor, usersProxy, bash, standIn, finish, stored] = [];
  const routes = {
    echo: (request, response) => {
      stored = JSON.stringify(request.headers);
      const sent = request.headers.authorization ?? "";
      response.writeHead(200, sent, { "x-echo": sent, "content-length": stored.length }).end(stored, "latin1");
    },
    stored: (_, response) => response.end(stored),
    drip: async (_, response) => {
      for (const letter of `<${SECRET}>`)
        await new Promise((done) => response.write(letter, () => setTimeout(done, 2)));
      response.end();
    },
    forms: (_, response) => response.end(`${encodeURIComponent(ODD)} ${JSON.stringify(ODD)} ${ODD}`),
    packed: (request, response) => {
      const name = request.url.split("/").at(-1);
      const pack = { gzip: gzipSync, deflate: deflateSync, br: brotliCompressSync, zstd: String }[name];
      response.writeHead(200, { "content-encoding": name }).end(pack(`<${SECRET}>`));
    },
    late: (_, response) =>
      response
        .writeHead(200, { "content-encoding": "gzip" })
        .end(gzipSync(Buffer.concat([NOISE, Buffer.from(SECRET)]))),
    archive: (_, response) => response.writeHead(200, { "content-encoding": "gzip" }).end(ARCHIVE),
    file: (_, response) => response.end(NOISE),
    away: (_, response) => response.writeHead(302, { location: "https://open.test/landed" }).end(),
    upload: async (request, response) => response.end(sha(await buffer(request))),
    events: (_, response) => {
      response.write("first\n");
      finish = () => response.end("last\n");
    },
    finish: (_, response) => response.end(finish() && ""),
    mark: (request, response) => response.end(Object.assign(request.socket, { mark: "marked" }).mark),
    drop: (request, response) => (request.socket.mark ? request.socket.destroy() : response.end("kept")),
    broken: (request, response) => response.write("half", () => request.socket.destroy()),
  };
  const answer = (request, response) =>
    (routes[request.url.split("/")[2]] ?? (() => response.end("ok")))(request, response);
  const curl = (words) => bash(`curl -sS ${words}`);

  beforeAll(async () => {
    world = createWorld({ shared: true, env: { API_TOKEN: SECRET, ODD, WRITER: `${SECRET}-writer` } });
    const certificate = makeCertificate(world);
    api = await serve(world, answer, certificate);
    plain = await serve(world, answer);
    impostor = await serve(world, answer, makeCertificate(world, "impostor"));
    usersProxy = await leadNamesTo(world, api);
    Object.assign(world.env, { SSL_CERT_FILE: certificate.file, NODE_TLS_REJECT_UNAUTHORIZED: "0" });
    world.overlay(
      "bash",
      `sandbox:
  allow_hosts: [open.test]
  credentials:
    - env: API_TOKEN
      hosts: [api.test, unlisted.test, "${api.host}", "${plain.host}", "${impostor.host}"]
      methods: [get, HEAD]
      paths: [/v1]
    - {env: WRITER, hosts: api.test, methods: POST, paths: /v1/upload}
    - {env: ODD, hosts: other.test}`,
    );
    ({ bash } = await world.connect());
    standIn = (await bash('printf %s "$API_TOKEN"')).stdout;
  });
  afterAll(() => world.dispose());
  beforeEach(() => {
    for (const server of [api, plain, impostor, usersProxy]) server.seen.length = 0;
  });

  test("the sandbox holds a stand-in, and neither the secret nor a private key", async () => {
    const search = `cat /proc/*/environ; find "$HOME" /tmp "$(dirname "$TOOLCRIB_CONFIG")" "$(dirname "$SSL_CERT_FILE")" -type f -exec cat {} +`;
    const found = (
      await bash(
        `{ ${search}; } 2>/dev/null | grep -ao -e 'made-up-0[0-9]*' -e 'PRIVATE KEY' -e "$API_TOKEN" | sort -u`,
      )
    ).stdout;
    expect(found).toBe(`${standIn}\n`);
    expect((await world.shell("env")).stdout).toContain(SECRET);
    const again = await world.cli(["call", "bash_run", '{"command":"echo $API_TOKEN"}']);
    expect(again.stdout).toMatch(/^standin_/);
    expect(again.stdout).not.toContain(standIn);
  });

  test("any header gets the real value, and a URL does not", async () => {
    await curl(`${BEARER} -H "X-Key: $API_TOKEN" "https://api.test/v1?key=$API_TOKEN"`);
    expect(api.seen).toMatchObject([
      { host: "api.test", authorization: `Bearer ${SECRET}`, "x-key": SECRET, url: `/v1?key=${standIn}` },
    ]);
  });

  test("Basic authentication gets it as the password or the user", async () => {
    await bash('curl -s -u "me:$ODD" https://other.test/; curl -s -u "$API_TOKEN:" https://api.test/v1');
    const logins = api.seen.map(({ authorization }) => Buffer.from(authorization.slice(6), "base64").toString());
    expect(logins).toEqual([`me:${ODD}`, `${SECRET}:`]);
  });

  test("loopback gets it with and without TLS, directly and through the proxy", async () => {
    const ways = ["", "--noproxy ''", "--noproxy '' -p"];
    await bash([api, plain].flatMap(({ url }) => ways.map((way) => `curl -sS ${way} ${BEARER} ${url}/v1`)).join("\n"));
    expect([...api.seen, ...plain.seen].map(({ authorization }) => authorization)).toEqual(
      Array(6).fill(`Bearer ${SECRET}`),
    );
  });

  test.each([
    ["another method", `${BEARER} -X DELETE https://api.test/v1/x`],
    ["another method without the stand-in", "-X DELETE https://api.test/v1/x"],
    ["a method that only another credential has", `${BEARER} -d x https://api.test/v1/upload`],
    ["a method in a header", `${BEARER} -H 'X-HTTP-Method-Override: DELETE' https://api.test/v1/x`],
    ["a method in the query", `${BEARER} 'https://api.test/v1/x?_method=delete'`],
    ["another path", `${BEARER} https://api.test/v10`],
    ["a path that climbs out", `${BEARER} --path-as-is https://api.test/v1/../admin`],
    ["another Host header", `${BEARER} -H 'Host: open.test' https://api.test/v1`],
    ["another forwarded host", `${BEARER} -H 'X-Forwarded-Host: open.test' https://api.test/v1`],
    ["a whole URL as the target", `${BEARER} --request-target https://open.test/v1 https://api.test/v1`],
    ["plain HTTP", `${BEARER} http://api.test/v1`],
    ["plain HTTP in a tunnel", `${BEARER} -p http://api.test:443/v1`],
    ["a WebSocket", `${BEARER} -H 'Connection: upgrade' -H 'Upgrade: websocket' https://api.test/v1`],
  ])("%s is a denial that names the rule", async (_, words) => {
    const { stdout, denials } = await curl(`-w '%{http_code}' ${words}`);
    expect(denials).toMatchObject([{ kind: "credential", target: expect.stringMatching(/^api.test:/) }]);
    expect(denials[0].message).toMatch(/API_TOKEN is for GET, HEAD on api.test.* under \/v1 \(.*toolbox.yaml:5\)/);
    expect(stdout).toBe(`toolcrib: ${denials[0].message}\n403`);
    expect([...api.seen, ...usersProxy.seen]).toEqual([]);
  });

  test("without the proxy, the server takes such a request", async () => {
    await world.shell(`curl -s --noproxy '*' ${BEARER} -X DELETE -H 'Host: open.test' ${api.url}/admin`);
    expect(api.seen).toMatchObject([{ method: "DELETE", host: "open.test", authorization: `Bearer ${SECRET}` }]);
  });

  test("another protocol on such a host is a denial", async () => {
    const { denials } = await bash("echo SSH-2.0-x | curl -s -p telnet://api.test:22");
    expect(denials).toMatchObject([{ target: "api.test:22", message: expect.stringContaining("only HTTP") }]);
  });

  test("a redirect, and a host of another credential, get only the stand-in", async () => {
    await curl(`--location-trusted ${BEARER} https://api.test/v1/away https://other.test/`);
    expect(api.seen.map(({ host, authorization }) => [host, authorization])).toEqual([
      ["api.test", `Bearer ${SECRET}`],
      ["open.test", `Bearer ${standIn}`],
      ["other.test", `Bearer ${standIn}`],
    ]);
  });

  test("other hosts show their own certificate", async () => {
    const { stdout } = await bash("curl -sv https://api.test/v1 https://open.test/ 2>&1 | grep -o 'issuer: CN=[a-z]*'");
    expect(stdout).toBe("issuer: CN=toolcrib\nissuer: CN=server\n");
  });

  test("a server with an unknown authority or another's name gets no request", async () => {
    const { denials } = await curl(`${BEARER} ${impostor.url}/v1 https://unlisted.test/v1`);
    expect(denials.map(({ message }) => message)).toEqual([
      expect.stringContaining("self-signed certificate"),
      expect.stringContaining("does not match"),
    ]);
    expect([...impostor.seen, ...api.seen]).toEqual([]);
  });

  test("a program that refuses the proxy's certificate is told what to trust", async () => {
    const { denials } = await bash(
      `curl -s --cacert ${world.env.SSL_CERT_FILE} --capath /nonexistent https://api.test/v1; curl -s https://api.test/v1`,
    );
    expect(denials).toMatchObject([{ message: expect.stringContaining("$SSL_CERT_FILE") }]);
  });

  test("an echo in the status, a header or the body shows the stand-in", async () => {
    const { stdout } = await curl(`-i ${BEARER} https://api.test/v1/echo https://api.test/v1/drip`);
    expect(stdout.split(standIn)).toHaveLength(5);
    expect(stdout).not.toContain(SECRET);
    expect(
      (await world.shell(`curl -si --noproxy '*' ${BEARER} ${api.url}/v1/echo`)).stdout.split(SECRET),
    ).toHaveLength(4);
  });

  test("so does an echo of a Basic login, also in a later answer", async () => {
    const { stdout } = await bash(
      'curl -s -u "me:$API_TOKEN" https://api.test/v1/echo; echo; curl -s https://api.test/v1/stored',
    );
    const [now, later] = stdout.split("\n").map((text) => atob(JSON.parse(text).authorization.slice(6)));
    expect([now, later.slice(0, -1)]).toEqual([`me:${standIn}`, `me:${standIn}`.slice(0, -1)]);
  });

  test("so does one that is escaped for a URL or for JSON", async () => {
    const { stdout } = await bash('curl -sS https://other.test/v1/forms | sed "s/$ODD/X/g"');
    expect(stdout).toBe('X "X" X');
  });

  test("so does a compressed one, whether or not the client asked for that", async () => {
    const asked = await curl("--compressed 'https://api.test/v1/packed/{gzip,deflate,br}'");
    const unasked = await curl("https://api.test/v1/packed/gzip | gunzip");
    expect(asked.stdout + unasked.stdout).toBe(`<${standIn}>`.repeat(4));
    expect(api.seen[0]["accept-encoding"]).toBe("deflate, gzip, br");
  });

  test("an answer that cannot be cleaned is cut off", async () => {
    const late = await curl("https://api.test/v1/late | gunzip | grep -ac made-up");
    expect(late).toMatchObject({ stdout: "0\n", denials: [{ message: expect.stringContaining("holds the secret") }] });
    const unknown = await curl("https://api.test/v1/packed/zstd");
    expect(unknown.stdout).toMatch(/^toolcrib: .*cannot look for the secret/);
  });

  test("bodies arrive byte for byte, in both directions", async () => {
    const { stdout } = await bash(`cd /tmp; curl -s -o a -w '%header{content-length}\n' ${api.url}/v1/file
      curl -s https://api.test/v1/archive | sha256sum | cut -c-64
      curl -s -H "X-Key: $WRITER" -H 'Expect: 100-continue' --data-binary @a https://api.test/v1/upload; echo
      curl -s -X POST -T - https://api.test/v1/upload <a`);
    expect(stdout.split("\n")).toEqual([`${NOISE.length}`, sha(ARCHIVE), sha(NOISE), sha(NOISE)]);
  });

  test("the start of a body arrives before the server has ended it", async () => {
    const script =
      "curl -sN https://api.test/v1/events | { read -r line; echo $line; curl -s https://api.test/v1/finish; cat; }";
    expect((await bash(script)).stdout).toBe("first\nlast\n");
  });

  test("a client that leaves early ends the request, and is no denial", async () => {
    const closed = once(api.server, "request").then(([, response]) => once(response, "close"));
    const script =
      "curl -sN https://api.test/v1/events >/tmp/out & until [ -s /tmp/out ]; do sleep 0.05; done; kill $!";
    const { denials } = await bash(`${script}; wait; curl -s https://api.test/v1`);
    await closed;
    expect(denials).toBeUndefined();
  });

  test("a connection to the server is used again, and a read is repeated if the server drops it", async () => {
    const { stdout } = await curl("https://api.test/v1/mark https://api.test/v1/drop");
    expect([stdout, api.seen.filter(({ url }) => url === "/v1/drop").length]).toEqual(["markedkept", 2]);
  });

  test("a body that the server breaks off does not look whole", async () => {
    const { exit_code, denials } = await curl("https://api.test/v1/broken");
    expect(exit_code).not.toBe(0);
    expect(denials).toMatchObject([{ message: expect.stringContaining("failed at the proxy") }]);
  });

  test("the audit trail has the denials, and no stored file has the secret", async () => {
    await bash(`curl -s -X PUT https://api.test/v1/audited; : ${SECRET}`);
    expect((await world.cli(["log", "--json"])).stdout).toContain("PUT api.test:443/v1/audited was blocked");
    expect((await world.exec("grep", ["-rl", SECRET, world.home, world.tmp])).stdout).toBe("");
  });
});
