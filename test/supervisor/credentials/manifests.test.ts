import { existsSync, readFileSync } from "node:fs";
import { join } from "node:path";
import { expect, onTestFinished, test, vi } from "vitest";
import { commandSecret } from "../../../planner/credentials/command.ts";
import { grantsSchema } from "../../../sandbox-profiles/grants.ts";
import { freePort } from "../../support/loopback.ts";
import { describeWith, linux } from "../../support/requires.ts";
import { createWorld, DIST } from "../../support/world.ts";
import { serve } from "./servers.ts";

const SECRET = "made-up-0123456789";
const echo = (request, response) => response.end(request.headers["x-key"]);
const get = ({ url }, flags = "") => `curl -s ${flags} -H "X-Key: $KEY" ${url}/`;

/** A program outside the workspace that counts its runs. */
function tokenProgram(world, body = `echo ${SECRET}`) {
  const log = join(world.root, "runs");
  const program = world.write("../print-token", `#!/bin/sh\necho >>${log}\n${body}\n`, 0o755);
  return { program, runs: () => (existsSync(log) ? readFileSync(log).length : 0) };
}

test.each([
  [{ hosts: "a.test", command: ["x"] }, "env"],
  [{ env: "KEY" }, "hosts"],
  [{ env: "KEY", hosts: [] }, "hosts"],
  [{ env: "KEY", hosts: "https://a.test" }, "hosts"],
  [{ env: "KEY", hosts: "*" }, "hosts"],
  [{ env: "TOOLCRIB_TOKEN", hosts: "a.test" }, "env"],
  [{ env: "KEY", hosts: "a.test", methods: [] }, "methods"],
  [{ env: "KEY", hosts: "a.test", methods: "GET, HEAD" }, "methods"],
  [{ env: "KEY", hosts: "a.test", paths: "v1" }, "paths"],
  [{ env: "KEY", hosts: "a.test", command: "pass show api" }, "command"],
])("%j is refused for its %s", (entry, key) => {
  expect(grantsSchema.safeParse({ credentials: [entry] }).error.issues[0].path[2]).toBe(key);
});

test("a command's output is kept for five minutes, or five seconds once the server refuses it", async () => {
  const world = createWorld({ repo: false });
  const { program, runs } = tokenProgram(world);
  const secret = commandSecret(world, [program]);
  vi.useFakeTimers({ toFake: ["Date"] });
  onTestFinished(() => vi.useRealTimers());
  const runsAfter = async (seconds) => {
    vi.advanceTimersByTime(seconds * 1000);
    expect(await Promise.all([secret.read(), secret.read()])).toEqual([SECRET, SECRET]);
    return runs();
  };
  expect([await runsAfter(0), await runsAfter(299), await runsAfter(1)]).toEqual([1, 1, 2]);
  secret.expire();
  expect([await runsAfter(4), await runsAfter(1)]).toEqual([2, 3]);
});

describeWith({ Linux: linux }, "sandbox.credentials", () => {
  test("a command runs in the host when a request needs it, and a narrower rule holds at once", async () => {
    const world = createWorld();
    const api = await serve(world, echo);
    const { program, runs } = tokenProgram(world);
    const entry = `env: KEY, command: [${program}], hosts: "${api.host}"`;
    world.overlay("bash", `sandbox: {credentials: [{${entry}}]}`);
    const { bash } = await world.connect();
    const standIn = (await bash("printf %s $KEY")).stdout;
    expect(runs()).toBe(0);
    expect((await bash(`${get(api)}; ${get(api, "-X PUT")}`)).stdout).toBe(standIn.repeat(2));
    expect([api.seen.map((request) => request["x-key"]), runs()]).toEqual([[SECRET, SECRET], 1]);
    world.overlay("bash", `sandbox: {credentials: [{${entry}, methods: GET}]}`);
    const narrowed = await bash(get(api, "-X PUT"));
    expect([narrowed.denials.length, narrowed.notices]).toEqual([1, undefined]);
    world.overlay("bash", `sandbox: {allow_hosts: "${api.host}"}`);
    await bash(`KEY=${standIn}; ${get(api)}`);
    expect(api.seen.at(-1)["x-key"]).toBe(standIn);
  });

  test("a credential that cannot be had says why, and shows nothing that its command printed", async () => {
    const world = createWorld();
    const api = await serve(world, echo);
    const failing = tokenProgram(world, `echo ${SECRET}; echo ${SECRET} >&2; exit 1`);
    const planted = world.write("token.sh", `touch ${world.root}/ran`, 0o755);
    world.overlay(
      "bash",
      `sandbox:
  credentials:
    - {env: KEY, command: [${failing.program}], hosts: "${api.host}"}
    - {env: UNSET, hosts: "${api.host}"}
    - {env: PLANTED, command: [sh, "\${WORKSPACE}/token.sh"], hosts: "${api.host}"}
    - {env: RELATIVE, command: [./token.sh], hosts: "${api.host}"}`,
    );
    const result = await (await world.connect()).bash(`echo "$UNSET$PLANTED$RELATIVE"; ${get(api)}`);
    expect(result.stdout).toMatch(/^\ntoolcrib: .*KEY .*its command failed/);
    expect(result.notices).toEqual([
      expect.stringContaining("UNSET is left out: it is not set"),
      expect.stringContaining(`${planted} is in the workspace`),
      expect.stringContaining("relative path"),
    ]);
    expect(JSON.stringify(result)).not.toContain(SECRET);
    expect([api.seen, existsSync(join(world.root, "ran"))]).toEqual([[], false]);
  });

  test("install shows the credentials, and an installed manifest's command counts only from an overlay", async () => {
    const world = createWorld({ env: { OTHER: SECRET } });
    const api = await serve(world, echo);
    const { program, runs } = tokenProgram(world);
    const sandbox = `sandbox:
  credentials:
    - {env: KEY, command: [${program}], hosts: "${api.host}"}
    - {env: OTHER, hosts: api.test, methods: GET, paths: /v1}`;
    const tool = `{name: get, summary: Get., command: [sh, -c, ${JSON.stringify(get(api))}]}`;
    world.write("../api/toolbox.yaml", `name: api\nversion: 1.0.0\ntools: [${tool}]\n${sandbox}\n`);
    const { stderr } = await world.cli(["install", join(world.root, "api"), "--yes"]);
    expect(stderr).toContain(`KEY, from the command ${program}, for any method on ${api.host}`);
    expect(stderr).toContain("OTHER, from your environment, for GET on api.test under /v1");
    const { call } = await world.connect();
    expect((await call("api_get")).notices).toEqual([
      expect.stringContaining("only in your own or a trusted manifest"),
    ]);
    expect(runs()).toBe(0);
    world.overlay("api", sandbox);
    await call("api_get");
    expect(api.seen.at(-1)["x-key"]).toBe(SECRET);
    const { stdout } = await world.cli(["check"]);
    expect(stdout).toMatch(/credentials +KEY for any method on /);
    expect(stdout).not.toContain(SECRET);
  });

  test("a team's command runs only once its manifest is trusted", async () => {
    const world = createWorld();
    const api = await serve(world, echo);
    const { program, runs } = tokenProgram(world);
    const manifest = `name: bash\nsandbox: {credentials: [{env: KEY, command: [${program}], hosts: "${api.host}"}]}\n`;
    world.write(".toolcrib/toolboxes/bash/toolbox.yaml", manifest);
    const { bash } = await world.connect();
    await bash(get(api));
    expect([runs(), api.seen]).toEqual([0, []]);
    const { stdout, stderr } = await world.cli(["trust", "--yes"]);
    expect(stdout + stderr).toContain(program);
    await bash(get(api));
    expect(api.seen).toMatchObject([{ "x-key": SECRET }]);
  });

  test("the secret does not come back in through a published port", async () => {
    const world = createWorld({ env: { KEY: SECRET } });
    const url = `http://127.0.0.1:${await freePort()}`;
    const { port } = new URL(url);
    world.overlay("bash", `sandbox: {publish_ports: ${port}, credentials: {env: KEY, hosts: 127.0.0.1}}`);
    const { bash } = await world.connect();
    const server = `require("http").createServer((q, r) => r.end([...q.headers["x-key"]].join(" "))).listen(${port})`;
    await bash(`node -e '${server}' >/dev/null 2>&1 &`);
    await expect.poll(async () => (await world.shell(get({ url }))).stdout).toBe([...SECRET].join(" "));
    expect((await bash(get({ url }))).stdout).toMatch(/^toolcrib: .*published from this sandbox/);
  });

  test("an open network keeps its other hosts, and env cannot pass the real value", async () => {
    const world = createWorld({ env: { KEY: SECRET } });
    const [api, other] = [await serve(world, echo), await serve(world, echo)];
    world.overlay("bash", `sandbox: {network: open, env: KEY, credentials: {env: KEY, hosts: "${api.host}"}}`);
    const { stdout, notices } = await (await world.connect()).bash(`${get(api)}; ${get(other)}`);
    expect([api.seen, other.seen]).toMatchObject([
      [{ "x-key": SECRET }],
      [{ "x-key": expect.stringMatching(/^standin_/) }],
    ]);
    expect([stdout, notices]).toEqual([other.seen[0]["x-key"].repeat(2), [expect.stringContaining("under env too")]]);
  });

  test("the code for certificates loads only with a credential", async () => {
    const world = createWorld({ env: { KEY: SECRET } });
    const spy = world.write(
      "../spy.cjs",
      `const vm = require("node:vm");
      const run = vm.runInThisContext;
      vm.runInThisContext = (text, options) => {
        if (text.includes("tsyringe")) console.error("loaded");
        return run(text, options);
      };`,
    );
    const words = ["-r", spy, join(DIST, "cli.cjs"), "call", "bash_run", '{"command":"true"}'];
    expect((await world.exec(process.execPath, words)).stderr).toBe("");
    world.overlay("bash", "sandbox: {credentials: {env: KEY, hosts: api.test}}");
    expect((await world.exec(process.execPath, words)).stderr).toBe("loaded\n");
  });
});
