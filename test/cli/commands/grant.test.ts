import { existsSync, mkdirSync, readdirSync, readFileSync, symlinkSync } from "node:fs";
import { join } from "node:path";
import { expect, test, vi } from "vitest";
import { makeGrant } from "../../../registry/grants/change.ts";
import { locateSite } from "../../../registry/site.ts";
import { freePort, listen } from "../../support/loopback.ts";
import { describeWith, linux } from "../../support/requires.ts";
import { createWorld, DIST, writeFile } from "../../support/world.ts";

const listed = async (world, ...words) => JSON.parse((await world.cli(["grants", "--json", ...words])).stdout);

test("--here holds in one workspace, is kept outside it, and adds to what is in force", async () => {
  const world = createWorld({ env: { A: "a", B: "b", C: "c", D: "d" } });
  const other = join(world.root, "other");
  mkdirSync(other);
  const data = writeFile(join(world.root, "data/file"), "");
  await world.cli(["grant", "bash", "--here", "--env", "A", "--env", "B", "--write", data]);
  await world.cli(["grant", "bash", "--env", "C", "--env", "D"]);
  const script = `echo "$A$B$C$D"; touch own && echo >> ${data} && echo wrote`;
  const [here, there] = [await world.connect(), await world.connect({ args: ["--workspace", other] })];
  expect(world.git("status", "--porcelain", "--ignored")).toBe("");
  expect([(await here.bash(script)).stdout, (await there.bash(script)).stdout]).toEqual(["abcd\nwrote\n", "cd\n"]);
  expect((await here.bash(`ls ${world.home}/.local/state/toolcrib/workspaces/*/grants`)).exit_code).not.toBe(0);

  const kept = await world.cli(["revoke", "bash", "--here", "--env", "C"]);
  expect([kept.status, kept.stderr]).toEqual([2, expect.stringContaining("Revoke it without --here")]);
  await world.cli(["revoke", "bash", "--env", "A", "--env", "C"]);
  expect((await here.bash(script)).stdout).toBe("bd\nwrote\n");
});

test("grants gives each one's scope, age and end", async () => {
  const world = createWorld({ repo: false });
  world.overlay("bash", "sandbox: {allow_hosts: [by-hand.test]}");
  await world.cli(["grant", "bash", "always.test"]);
  await world.cli(["grant", "bash", "timed.test", "--for", "1h30m"]);
  await world.cli(["grant", "git", "--here", "--spec", "hooks=shell", "--limit", "processes=99", "--for", "2d"]);
  await world.cli(["grant", "python", "--enable", "--here", "--workspace", world.tmp]);
  const lines = (await world.cli(["grants"])).stdout.split("\n").map((line) => line.split(/ {2,}/).join("|"));
  expect(lines.map((line) => line.replace(/\|\d+[sm]\|/, "|AGE|")).sort()).toEqual([
    "",
    "Other workspaces have 1: toolcrib grants --all",
    "bash|always.test|everywhere|AGE|never|never",
    "bash|by-hand.test|everywhere|unknown|never|never",
    expect.stringMatching(/^bash\|timed.test\|everywhere\|AGE\|in [12]h\|never$/),
    "git|--limit processes=99|here|AGE|in 2d",
    "git|--spec hooks=shell|here|AGE|in 2d",
    "toolbox|grant|scope|age|ends|last used",
  ]);
  expect((await listed(world, "--all")).at(-1)).toMatchObject({ toolbox: "python", workspace: world.tmp });
});

test.each([
  [["bash", "a.test", "--for", "2"], "such as 90s"],
  [["bash", "a.test", "--for", "0h"], "above zero"],
  [["bash", "a.test", "--for", "99999999999999d"], "such as 90s"],
  [["bash", "a.test", "--here", "--env", "A=1"], "name alone"],
  [["bash", "--here", "--write", ""], "not absolute"],
  [["bsah", "a.test", "--here"], 'Did you mean "bash"'],
  [["git", "--here", "--spec", "hooks=shel"], 'Did you mean "shell"'],
  [["git", "--spec", "hoks=shell"], 'Did you mean "hooks"'],
])("grant %j is refused, and nothing is written", async (words, advice) => {
  const world = createWorld({ repo: false });
  expect(await world.cli(["grant", ...words])).toMatchObject({ status: 2, stderr: expect.stringContaining(advice) });
  expect(readdirSync(world.home)).toEqual([".gitconfig"]);
});

test("--here refuses HOME as a workspace, and a state folder inside the workspace", async () => {
  const world = createWorld({ repo: false });
  const words = ["grant", "bash", "a.test", "--here"];
  expect((await world.cli(words, { cwd: world.home })).stderr).toContain("is no project");
  world.env.XDG_STATE_HOME = join(world.workspace, "state");
  expect((await world.cli(words)).stderr).toContain("XDG_STATE_HOME");
  expect(existsSync(world.env.XDG_STATE_HOME)).toBe(false);
});

test("a setting goes into the overlay and out again, with its comments kept", async () => {
  const world = createWorld({ repo: false });
  const file = world.overlay("git", "spec:\n  # why\n  filters: shell");
  await world.cli(["grant", "git", "--spec", "protected_branches=[main, prod]", "--spec", "hooks=shell"]);
  await world.cli(["revoke", "git", "--spec", "hooks"]);
  expect(readFileSync(file, "utf8")).toBe(
    "name: git\nspec:\n  # why\n  filters: shell\n  protected_branches:\n    - main\n    - prod\n",
  );
});

test.each([
  [["bash", "--read", "~/.ssh"], "your SSH keys"],
  [["bash", "--read", "~/.aws/credentials"], "your AWS credentials"],
  [["bash", "--read", "~/keys"], "your SSH keys"],
  [["bash", "--read", "~/.config"], "your cloud credentials"],
  [["bash", "--read", "~"], "whole home folder"],
  [["bash", "--write", "${WORKSPACE}/.."], "whole home folder"],
  [["bash", "--write", "~/.local"], "on your PATH"],
  [["bash", "--write", "~/.zshrc"], "outside the sandbox"],
  [["bash", "--socket", "~/engine.sock"], "daemon's socket"],
  [["bash", "--read", "~/run/engine.sock"], "daemon's socket"],
  [["bash", "--host-port", "2375"], "daemon's socket"],
  [["bash", "--env", "MY_API_TOKEN"], "credential"],
  [["bash", "docker-engine"], "only the owner of docker"],
  [["bash", "*.com"], "open network"],
  [["docker", "docker-network"], "open network"],
  [["bash", "--read", "~/.local/bin", "--write", "~/.cache/x", "--env", "CI", "*.a.test", "hide-dotenv"], undefined],
])("grant %j warns of: %s", async (words, opened) => {
  const world = createWorld({ repo: false });
  world.env.PATH += `:${world.home}/.local/bin`;
  for (const file of [".ssh/id", ".config/gcloud/db"]) writeFile(join(world.home, file), "");
  symlinkSync(".ssh", join(world.home, "keys"));
  const { status, stdout } = await world.cli(["grant", ...words, "--here"]);
  expect([status, /^Warning: (.*)/m.exec(stdout)?.[1]]).toEqual([0, opened && expect.stringContaining(opened)]);
});

test("doctor repeats the warnings, also for what was written by hand", async () => {
  const world = createWorld({ repo: false });
  world.overlay("bash", "sandbox: {network: open}");
  const [{ warning }] = JSON.parse(
    (await world.cli(["grant", "bash", "--read", "~/.aws", "--here", "--json"])).stdout,
  ).changes;
  const { checks } = JSON.parse((await world.cli(["doctor", "--json"])).stdout);
  expect(checks.filter(({ name }) => name === "grants").map(({ message }) => message)).toEqual([
    expect.stringContaining("open network"),
    warning,
  ]);
});

describeWith({ Linux: linux }, "in a running server", () => {
  test.each([
    ["valid", "sandbox: {}"],
    ["broken", "sandbox: ["],
  ])("a grant ends by itself and takes its connections along, while the manifests are %s", async (_, overlay) => {
    const world = createWorld();
    let [isOpen, isCut] = [false, false];
    const port = await listen((request, response) => {
      if (request.url !== "/endless") return response.end("hello");
      isOpen = true;
      response.on("close", () => (isCut = true)).write("x");
    });
    const site = locateSite({ dist: DIST, workspace: world.workspace, env: world.env });
    // With no port in the grant, the connection takes the proxy and its end restarts nothing.
    await world.cli(["grant", "bash", "127.0.0.1", "unused.test", "--here", "--for", "1h"]);
    world.overlay("bash", "sandbox: {network: deny}");
    const { bash, call } = await world.connect();
    const get = `curl -sfp http://127.0.0.1:${port}/`;
    expect((await bash(get)).stdout).toBe("hello");
    const used = (await listed(world)).filter(({ last_used }) => last_used);
    expect(used.map(({ value }) => value)).toEqual(["127.0.0.1"]);
    await bash(`${get}endless`, { background: true });
    await vi.waitUntil(() => isOpen, 20_000);
    const until = new Date(Date.now() + 2500);
    makeGrant(site, { toolbox: "bash", key: "allow_hosts", value: "127.0.0.1" }, { here: true, until });
    await call("job_list");
    world.overlay("bash", overlay.replace("{}", "{network: deny}"));
    await vi.waitUntil(() => isCut, 30_000);
    expect((await bash(get)).denials).toMatchObject([{ grant: expect.stringContaining("--here") }]);
  });

  test("a port that another workspace has is named with its holder, and taken once it is free", async () => {
    const world = createWorld();
    const port = await freePort();
    const other = join(world.root, "other");
    mkdirSync(other);
    await world.cli(["grant", "bash", "--publish-port", String(port)]);
    const [first, second] = [await world.connect(), await world.connect({ args: ["--workspace", other] })];
    const serve = (agent, text) =>
      agent.bash(`node -e 'require("http").createServer((q, r) => r.end("${text}")).listen(${port})'`, {
        background: true,
      });
    const reached = async () => (await world.shell(`curl -s http://127.0.0.1:${port}/`)).stdout;
    await serve(first, "first");
    await expect.poll(reached, { timeout: 20_000 }).toBe("first");
    expect((await second.bash("true")).notices).toEqual([
      expect.stringContaining(`bash in the workspace ${world.workspace} (toolcrib process ${first.pid})`),
    ]);
    await serve(second, "second");
    await first.client.close();
    await expect.poll(reached, { timeout: 20_000 }).toBe("second");
    expect((await second.bash("true")).notices).toEqual([`Port ${port} became free, and is published now.`]);
  });
});
