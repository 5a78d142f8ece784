import { existsSync, mkdirSync, readdirSync, readFileSync } from "node:fs";
import { join } from "node:path";
import { expect, test, vi } from "vitest";
import { makeGrant } from "../../../registry/grants/change.ts";
import { locateSite } from "../../../registry/site.ts";
import { listen } from "../../support/loopback.ts";
import { describeWith, linux } from "../../support/requires.ts";
import { createWorld, DIST, writeFile } from "../../support/world.ts";

const listed = async (world, ...words) => JSON.parse((await world.cli(["grants", "--json", ...words])).stdout);
const hello = (_, response) => response.end("hello");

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

describeWith({ Linux: linux }, "in a running server", () => {
  test.each([
    ["valid", "sandbox: {}"],
    ["broken", "sandbox: ["],
  ])("a grant ends by itself while the manifests are %s", async (_, overlay) => {
    const world = createWorld();
    const port = await listen(hello);
    const site = locateSite({ dist: DIST, workspace: world.workspace, env: world.env });
    const grant = { toolbox: "bash", key: "allow_hosts", value: `127.0.0.1:${port}` };
    await world.cli(["grant", "bash", grant.value, "--here", "--for", "1h"]);
    const { bash, call } = await world.connect();
    const get = `curl -sf http://${grant.value}/`;
    expect((await bash(get)).stdout).toBe("hello");
    makeGrant(site, grant, { here: true, until: new Date(Date.now() + 2500) });
    await call("job_list");
    world.overlay("bash", overlay);
    await vi.waitFor(async () => expect((await bash(get)).exit_code).not.toBe(0), { timeout: 20_000, interval: 500 });
  });
});
