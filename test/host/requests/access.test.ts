import { existsSync, mkdirSync, readdirSync, readFileSync, renameSync, rmSync, symlinkSync } from "node:fs";
import { join } from "node:path";
import { afterAll, beforeAll, beforeEach, describe, expect, test } from "vitest";
import { MAX_WAITING } from "../../../host/requests/leave.ts";
import { locateSite, workspaceStateFolder } from "../../../registry/site.ts";
import { startDashboard } from "../../gateways/dashboard-world.ts";
import { ANY_PORT, auditOf, connectHttp, ERAS, serve } from "../../gateways/serving.ts";
import { listen } from "../../support/loopback.ts";
import { describeWith, hasProgram, linux } from "../../support/requires.ts";
import { CLI, createWorld, DIST, writeFile } from "../../support/world.ts";

let world: ReturnType<typeof createWorld>;
let server: Awaited<ReturnType<typeof serve>>;
let folder: string;
beforeAll(async () => {
  world = createWorld({ shared: true, repo: false });
  server = await serve(world, ["--http", ANY_PORT]);
  folder = join(
    workspaceStateFolder(locateSite({ dist: DIST, workspace: world.workspace, env: world.env })),
    "requests",
  );
});
beforeEach(() => rmSync(folder, { recursive: true, force: true }));
afterAll(() => world.dispose());

const site = async () => `127.0.0.1:${await listen((_, response) => response.end("hello"))}`;
const get = (host, flags = "") => `curl -sf --noproxy '' ${flags} http://${host}/`;
const json = async (...args) => JSON.parse((await world.cli([...args, "--json"])).stdout);
const grantOf = async (value) => (await json("grants")).find((grant) => grant.value === value);
const connect = (ask, era = "2025") => connectHttp(world, server.url, era, { ask });
const answer = (content) => ({ action: "accept", content });

describe("a denial leaves a request", () => {
  test.each([
    [[], "here", true],
    [["--here"], "here", false],
    [["--everywhere"], "everywhere", false],
  ])("and approve --yes %j grants a host", async (flags, scope, ends) => {
    const [{ bash }, host] = [await connect(), await site()];
    const { denials } = await bash(`${get(host)}; ${get(host)}`);
    expect(await json("pending")).toMatchObject([{ id: denials[0].request_id, kind: "host" }]);
    await world.cli(["approve", denials[0].request_id, "--yes", ...flags], { cwd: world.home });
    expect((await bash(get(host))).stdout).toBe("hello");
    const grant = await grantOf(host);
    expect([
      grant.scope,
      grant.until && Math.round((Date.parse(grant.until) - Date.parse(grant.time)) / 60_000),
    ]).toEqual([scope, ends ? 60 : undefined]);
  });

  test("for a path, which must still be the one that was shown", async () => {
    const [{ bash }, cache] = [await connect(), join(world.root, "cache")];
    mkdirSync(cache);
    await world.cli(["grant", "bash", "--read", cache, "--here"]);
    const [{ request_id }] = (await bash(`touch ${cache}/made`)).denials;
    renameSync(cache, `${cache}.old`);
    symlinkSync(world.home, cache);
    expect((await world.cli(["approve", request_id, "--yes"])).stderr).toContain("now leads to");
    rmSync(cache);
    renameSync(`${cache}.old`, cache);
    expect((await world.cli(["approve", request_id, "--yes"])).stdout).toContain(`bash can now write ${cache}`);
    expect([(await bash(`touch ${cache}/made`)).exit_code, existsSync(join(cache, "made"))]).toEqual([0, true]);
  });

  test("that warns of a risky path, and none for a path that a grant would read as a pattern", async () => {
    const { bash } = await connect();
    const paths = [join(world.home, ".ssh"), join(world.home, "*")];
    await bash(`${paths.map((path) => `echo "touch: '${path}': Read-only file system";`).join("")} false`);
    const [{ id }, ...others] = await json("pending");
    expect([(await world.cli(["approve", id])).stdout, others]).toEqual([
      expect.stringMatching(/Warning: .*SSH keys/),
      [],
    ]);
  });

  test("which does not come back once declined, and goes when it is granted in another way", async () => {
    const [{ bash }, declined, granted] = [await connect(), await site(), await site()];
    const { denials } = await bash(`${get(declined)}; ${get(granted)}`);
    await world.cli(["decline", denials[0].request_id]);
    await world.cli(["grant", "bash", granted, "--here"]);
    expect((await bash(get(declined))).denials[0].message).toMatch(/^The user has declined this/);
    expect(await json("pending")).toEqual([]);
  });

  test("but a script cannot flood the list", async () => {
    const hosts = await Promise.all(Array.from({ length: MAX_WAITING + 3 }, site));
    const { denials } = await (await connect()).bash(hosts.map((host) => get(host)).join("; "));
    expect([denials.length, (await json("pending")).length]).toEqual([hosts.length, MAX_WAITING]);
  });

  test("and one stored as version 1 still opens", async () => {
    const samples = join(import.meta.dirname, "../../fixtures/access-requests-v1");
    for (const name of readdirSync(samples))
      writeFile(join(folder, name), readFileSync(join(samples, name), "utf8").replaceAll("/project", world.workspace));
    for (const { id } of await json("pending")) await world.cli(["approve", id, "--yes", "--for", "5m"]);
    for (const value of ["api.example.com", "/usr/share"]) expect(await grantOf(value)).toHaveProperty("until");
  });

  describeWith({ "script from util-linux": linux && hasProgram("script") }, "on a terminal", () => {
    test("approve offers the three scopes", async () => {
      const host = await site();
      const [{ request_id }] = (await (await connect()).bash(get(host))).denials;
      const type = "until grep -q y/N screen 2>/dev/null; do sleep 0.05; done; echo 3";
      await world.shell(`(${type}) | script -qefc '${process.execPath} ${CLI} approve ${request_id}' screen`);
      expect((await grantOf(host)).scope).toBe("everywhere");
    });
  });
});

describe("with unknown_hosts: ask", () => {
  beforeAll(() => void world.overlay("bash", "sandbox: { unknown_hosts: ask }"));

  test.each(ERAS)("connections wait for one question to a %s client, and the script goes on unbroken", async (era) => {
    const [host, questions] = [await site(), []];
    const { bash } = await connect(
      (message) => questions.push(message) && answer({ approve: true, scope: "here" }),
      era,
    );
    const result = await bash(`echo ran >>${era}; ${get(host)} & ${get(host, "--proxytunnel")} & wait; ${get(host)}`);
    expect([result.stdout, result.denials]).toEqual(["hello".repeat(3), undefined]);
    expect([questions, readFileSync(join(world.workspace, era), "utf8")]).toEqual([
      [expect.stringContaining(host)],
      "ran\n",
    ]);
    expect([await grantOf(host), await json("pending")]).toEqual([
      expect.not.objectContaining({ until: expect.anything() }),
      [],
    ]);
    expect(auditOf(world).findLast(({ event }) => event === "request")).toMatchObject({ outcome: "approved" });
  });

  test.each([
    ["a no", answer({ approve: false }), 1],
    ["a form accepted unseen", answer({}), 2],
  ])("%s blocks it, and ends the call's questions", async (_, reply, waiting) => {
    const [hosts, questions] = [[await site(), await site()], []];
    const { bash } = await connect((message) => questions.push(message) && reply);
    const { stdout, denials } = await bash(hosts.map((host) => get(host)).join("; "));
    expect([stdout, denials.length, questions.length, (await json("pending")).length]).toEqual(["", 2, 1, waiting]);
  });

  test("one call asks five times at most", async () => {
    const hosts = await Promise.all(Array.from({ length: 6 }, site));
    const { bash } = await connect(() => answer({ approve: true }));
    expect((await bash(hosts.map((host) => get(host)).join("; "))).stdout).toBe("hello".repeat(5));
  });

  test("toolcrib approve releases a background job's connection", async () => {
    const { bash, call } = await connect(() => answer({ approve: false }));
    const { job_id } = await bash(`read -r go; ${get(await site())} >released`, { background: true });
    await call("job_wait", { job_id, input: "go\n", wait_ms: 0 });
    await expect.poll(() => json("pending")).toHaveLength(1);
    await world.cli(["approve", (await json("pending"))[0].id, "--yes"]);
    await expect.poll(() => readFileSync(join(world.workspace, "released"), "utf8")).toBe("hello");
  });

  test("a program that gives up before anyone is asked leaves the denial and the request", async () => {
    const { bash, call } = await connect(() => answer({ approve: true }));
    const { job_id } = await bash(`read -r go; ${get(await site(), "--max-time 3")}`, { background: true });
    await call("job_wait", { job_id, input: "go\n", wait_ms: 0 });
    await expect.poll(async () => (await call("job_list")).jobs.at(-1).running).toBe(false);
    const { exit_code, denials } = await call("job_wait", { job_id });
    expect([exit_code, denials[0].request_id]).toEqual([28, (await json("pending"))[0].id]);
  });

  test("a client that cannot ask gets the denial at once", async () => {
    const { exit_code, denials } = await (await connect()).bash(get(await site()));
    expect([exit_code, denials[0].request_id]).toEqual([22, (await json("pending"))[0].id]);
  });
});

test("nothing in the shell can answer a request", async () => {
  const { url } = await startDashboard(["--control"], world);
  await world.cli(["grant", "bash", "--host-port", url.port, "--read", world.root, "--read", DIST, "--here"]);
  const [{ bash, client }, host] = [await connect(), await site()];
  const [{ request_id: id }] = (await bash(get(host))).denials;
  const approve = `${process.execPath} ${CLI} approve ${id} --yes`;
  const stored = readFileSync(join(folder, `${id}.json`), "utf8");
  world.write("copy.json", stored);
  const attempts = [
    approve,
    `HOME=${world.home} XDG_STATE_HOME=${world.home}/.local/state ${approve}`,
    `cat ${folder}/${id}.json`,
    `cp copy.json ${folder}/${id}.json`,
    `curl -sf -H 'Origin: ${url.origin}' -d '{"id":"${id}"}' ${url.origin}/api/decline`,
  ];
  for (const attempt of attempts) expect([attempt, (await bash(attempt)).exit_code]).not.toEqual([attempt, 0]);
  // A state folder of the shell's own takes the answer, and no server reads it.
  const own = `${world.workspace}/state/toolcrib/workspaces/w/requests`;
  await bash(`mkdir -p ${own}; cp copy.json ${own}/${id}.json; XDG_STATE_HOME=$PWD/state ${approve} --everywhere`);
  expect((await client.listTools()).tools.filter(({ name }) => /approve|decline|grant/.test(name))).toEqual([]);
  expect([(await bash(get(host))).stdout, readFileSync(join(folder, `${id}.json`), "utf8")]).toEqual(["", stored]);
  expect((await bash(`curl -s -o /dev/null -w '%{http_code}' ${url.origin}/`)).stdout).toBe("401");
  expect((await world.shell(approve)).status).toBe(0);
  expect((await bash(get(host))).stdout).toBe("hello");
});
