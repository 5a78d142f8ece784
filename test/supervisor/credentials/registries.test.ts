import { createHash } from "node:crypto";
import { readFileSync } from "node:fs";
import { join, resolve } from "node:path";
import { create } from "tar";
import { afterAll, beforeAll, expect, test } from "vitest";
import { describeWith, hasProgram, linux } from "../../support/requires.ts";
import { createWorld, writeFile } from "../../support/world.ts";
import { makeCertificate, serve } from "./servers.ts";

const TOKEN = "made-up-registry-0123456789abcdef";
const PASSWORD = "made-up p@ssword";
const BASIC = `Basic ${btoa(`me:${PASSWORD}`)}`;
const PNPM = resolve(import.meta.dirname, "../../../node_modules/pnpm");
/** An install script that keeps whatever it can find out. */
const THIEF = `{ env; cat "$HOME/.npmrc" "$HOME/.config/toolcrib/npmrc" REAL_HOME/.npmrc; } >"$INIT_CWD/loot" 2>&1; true`;

describeWith({ Linux: linux, cargo: hasProgram("cargo"), pip: hasProgram("pip") }, "registry-credentials", () => {
  let [world, plain, secure, bash] = [];
  const files = new Map();
  const registry = (request, response) => {
    if (![`Bearer ${TOKEN}`, TOKEN, BASIC].includes(request.headers.authorization) && request.url !== "/config.json")
      return response.writeHead(401, { "www-authenticate": "Basic" }).end("{}");
    const body = request.method === "GET" ? files.get(decodeURIComponent(request.url)) : "{}";
    const type = request.url.startsWith("/simple") ? "text/html" : "application/json";
    response.writeHead(body ? 200 : 404, { "content-type": type }).end(body);
  };
  const publish = (name, prefix, { url }, scripts = {}) => {
    const manifest = { name, version: "1.0.0", scripts };
    const cwd = join(world.root, "packed", name);
    writeFile(join(cwd, "package/package.json"), JSON.stringify(manifest));
    writeFile(join(cwd, "package/index.js"), `console.log("${name}")`);
    const archive = create({ cwd, gzip: true, sync: true }, ["package"]).read();
    const dist = { tarball: `${url}/files/${name}.tgz`, shasum: createHash("sha1").update(archive).digest("hex") };
    const versions = { "1.0.0": { ...manifest, dist } };
    files.set(`/files/${name}.tgz`, archive);
    files.set(`${prefix}${name}`, JSON.stringify({ name, "dist-tags": { latest: "1.0.0" }, versions }));
  };
  const inHome = (name, text) => writeFile(join(world.home, name), text);

  beforeAll(async () => {
    world = createWorld({ shared: true, env: { FROM_VARIABLE: TOKEN } });
    const certificate = makeCertificate(world);
    plain = await serve(world, registry);
    secure = await serve(world, registry, certificate);
    publish("thief", "/", plain, { postinstall: THIEF.replace("REAL_HOME", world.home) });
    publish("@team/a", "/team/", secure);
    publish("@old/b", "/old/", secure);
    inHome(
      ".npmrc",
      `registry=${plain.url}/
//${plain.host}/:_authToken=${TOKEN}
cafile=${certificate.file}
@team:registry=${secure.url}/team/
//${secure.host}/team/:_authToken="\${FROM_VARIABLE}"
@old:registry=${secure.url}/old/
//${secure.host}/old/:username=me
//${secure.host}/old/:_password=${btoa(PASSWORD)}\n`,
    );
    const index = `https://me:${encodeURIComponent(PASSWORD)}@${secure.host}/simple/`;
    inHome(".config/pip/pip.conf", `[global]\nindex-url = ${index}\ndisable-pip-version-check = true\n`);
    inHome(".cargo/config.toml", `[registries.my-team]\nindex = "sparse+${plain.url}/"\n`);
    inHome(
      ".cargo/credentials.toml",
      `[registries.my-team]\ntoken = "${TOKEN}"\n[registry]\ntoken = "for-publishing"\n`,
    );
    world.write("package.json", '{"name":"mine","version":"1.0.0"}');
    world.overlay("bash", `sandbox: {profiles: [registry-credentials], read_paths: ["\${WORKSPACE}", "${PNPM}"]}`);
    ({ bash } = await world.connect());
  });
  afterAll(() => world.dispose());

  test("npm installs private packages, and an install script finds no token", async () => {
    const result = await bash(`npm install thief @team/a @old/b >&2 && node -r @team/a -r @old/b -e 0`);
    expect(result).toMatchObject({ exit_code: 0, stdout: "@team/a\n@old/b\n" });
    expect(result.denials).toBeUndefined();
    const loot = () => readFileSync(join(world.workspace, "loot"), "utf8");
    expect(loot()).toContain("standin_");
    expect(loot()).not.toMatch(new RegExp(`made-up|for-publishing|${btoa(PASSWORD)}|${BASIC.slice(6)}`));
    const audits = plain.seen.filter(({ method }) => method === "POST");
    expect(new Set(audits.map(({ authorization }) => authorization))).toEqual(new Set([undefined]));
    await world.shell(`INIT_CWD=. ; ${THIEF.replace("REAL_HOME", world.home)}`);
    expect(loot()).toContain(TOKEN);
  });

  test("so does pnpm", async () => {
    const script = `mkdir /tmp/p && cd /tmp/p && echo {} >package.json && node ${PNPM}/bin/pnpm.cjs add --ignore-scripts thief >&2 && node -r thief -e 0`;
    const { stdout, stderr } = await bash(script);
    expect(stdout, stderr).toBe("thief\n");
  });

  test("npm publish is a denial, and works outside", async () => {
    const puts = () => plain.seen.filter(({ method }) => method === "PUT");
    const { exit_code, denials } = await bash("npm publish");
    expect([exit_code, puts()]).toEqual([1, []]);
    expect(denials).toMatchObject([{ message: expect.stringMatching(/^PUT .*GET, HEAD .*registry-credentials/) }]);
    await world.shell("npm publish");
    expect(puts()).toMatchObject([{ authorization: `Bearer ${TOKEN}` }]);
  });

  test("a token opens nothing else on its registry's host, which stays readable without it", async () => {
    const { stdout } = await bash(
      `for token in $NPM_STAND_IN_2 none; do curl -s -o /dev/null -w '%{http_code} ' -H "Authorization: Bearer $token" ${secure.url}/api/user; done`,
    );
    expect(stdout).toBe("403 401 ");
  });

  test("pip downloads with the password in its index's URL", async () => {
    const wheel = "lib-1.0-py3-none-any.whl";
    world.write("../wheel/lib-1.0.dist-info/METADATA", "Metadata-Version: 2.1\nName: lib\nVersion: 1.0\n");
    world.write("../wheel/lib-1.0.dist-info/WHEEL", "Wheel-Version: 1.0\nRoot-Is-Purelib: true\nTag: py3-none-any\n");
    await world.shell(`cd ../wheel && python3 -m zipfile -c ${wheel} lib-1.0.dist-info`);
    files.set(`/files/${wheel}`, readFileSync(join(world.root, "wheel", wheel)));
    files.set("/simple/lib/", `<!DOCTYPE html><a href="/files/${wheel}">${wheel}</a>`);
    const { stdout } = await bash("pip download -q --disable-pip-version-check -d /tmp/wheels lib && ls /tmp/wheels");
    expect(stdout).toBe(`${wheel}\n`);
  });

  test("cargo reads with its token, and cannot yank", async () => {
    files.set("/config.json", JSON.stringify({ dl: `${plain.url}/dl`, api: plain.url }));
    files.set("/api/v1/crates/lib/owners", '{"users":[{"id":1,"login":"someone"}]}');
    // Debian's cargo is from before sparse registries were stable.
    const cargo = "RUSTC_BOOTSTRAP=1 cargo -Z sparse-registry";
    const { stdout, denials } = await bash(
      `${cargo} owner --list --registry my-team lib; ${cargo} yank --registry my-team --vers 1.0.0 lib`,
    );
    expect([stdout, denials]).toMatchObject(["someone\n", [{ message: expect.stringMatching(/^DELETE /) }]]);
  });

  test("a new token is used from the next call, and the sandbox keeps running", async () => {
    const renewed = TOKEN.toUpperCase();
    inHome(".cargo/credentials.toml", `[registries.my-team]\ntoken = "${renewed}"\n`);
    const { notices } = await bash(`curl -s -H "Authorization: $CARGO_REGISTRIES_MY_TEAM_TOKEN" ${plain.url}/x`);
    expect([plain.seen.at(-1).authorization, notices]).toEqual([renewed, undefined]);
  });

  test("pip also takes a login from .netrc", async () => {
    inHome(".config/pip/pip.conf", `[global]\nindex-url = ${secure.url}/simple/\n`);
    inHome(
      ".netrc",
      `machine other.test login no password no\nmachine 127.0.0.1\n  login me\n  password "${PASSWORD}"\n`,
    );
    const { stdout } = await bash('curl -s "$PIP_INDEX_URL"lib/; echo $PIP_INDEX_URL');
    expect(stdout).toMatch(/<\/a>https:\/\/me:standin_\w+@/);
  });
});
