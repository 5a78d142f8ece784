import { spawn } from "node:child_process";
import { once } from "node:events";
import { existsSync, readdirSync, readFileSync } from "node:fs";
import { join } from "node:path";
import { quote } from "shell-quote";
import { expect, test } from "vitest";
import { loadManifests } from "../../../cli/built-ins.ts";
import { proposePolicy } from "../../../cli/init/proposals.ts";
import { locateSite } from "../../../registry/site.ts";
import { describeWith, hasProgram, linux } from "../../support/requires.ts";
import { CLI, createWorld, DIST } from "../../support/world.ts";

const granted = async (world, ...words) =>
  JSON.parse((await world.cli(["grants", "--json", ...words])).stdout).map(({ scope, value }) => `${scope} ${value}`);

test.each([
  [{}, [], []],
  [{ "services/api/go.sum": "" }, [], ["package-registries"]],
  [{ "pom.xml": "" }, [], ["package-registries"]],
  [{ "node_modules/a/package.json": "{}", ".env.example": "", "CMakeLists.txt": "project(a)" }, [], []],
  [{ "web/.env.local": "" }, [], ["hide-dotenv"]],
  [{ "requirements-dev.txt": "" }, [], ["package-registries", "environment=auto"]],
  [{ "flake.nix": "" }, [], ["environment=auto"]],
  [{ ".venv/pyvenv.cfg": "home = /usr" }, [], ["environment=auto"]],
  [{ ".husky/pre-commit": "" }, [], ["hooks=shell"]],
  [{ ".git/hooks/pre-push": "#!/bin/sh" }, [], ["hooks=shell"]],
  [{ "ci/hooks/commit-msg": "#!/bin/sh" }, ["core.hooksPath", "ci/hooks"], ["hooks=shell"]],
  [{ "a/.gitattributes": "*.key filter=crypt" }, [], ["filters=shell"]],
  [{ ".gitattributes": "*.bin filter=lfs diff=lfs merge=lfs\n# * filter=x\n*.md diff=markdown" }, [], []],
  [{}, ["remote.origin.url", "git@example.test:a/b"], ["git-remotes"]],
  [{}, ["remote.origin.url", "../beside"], []],
  [{}, ["commit.gpgSign", "true"], ["git-signing"]],
  [{ "tests/test_a.py": 'subprocess.run(["git", "init"])' }, [], ["git-indirect"]],
  [{ "src/a.test.ts": "execSync(`git commit -m x`)" }, [], ["git-indirect"]],
  [{ "test/a.bats": "  run git init" }, [], ["git-indirect"]],
  [{ "test/a.js": "// digit, github", "src/a.js": 'spawn("git")' }, [], []],
])("for %j with the git setting %j, init proposes %j", async (files, setting, expected) => {
  const world = createWorld();
  for (const [path, text] of Object.entries(files)) world.write(path, text, 0o755);
  if (setting.length > 0) world.git("config", ...setting);
  const site = locateSite({ dist: DIST, workspace: world.workspace, env: world.env });
  const lines = await proposePolicy(site, loadManifests(site), {});
  expect(lines.map(({ key, value }) => (key === "profiles" ? value : `${key.slice(5)}=${value}`))).toEqual(expected);
});

test("init says which files would lose .env, and that a hook manager has installed nothing yet", async () => {
  const world = createWorld();
  const site = locateSite({ dist: DIST, workspace: world.workspace, env: world.env });
  const reasons = async () => (await proposePolicy(site, loadManifests(site), {})).map(({ reason }) => reason).join();
  for (const file of [".env", ".envrc", "compose.yaml", ".husky/pre-commit"]) world.write(file, "");
  expect(await reasons()).toMatch(/can then read it\.,.*None is installed/);
  world.write(".envrc", "dotenv\n");
  world.write("compose.yaml", "services:\n  app:\n    env_file: .env\n");
  world.write(".husky/_/pre-commit", "", 0o755);
  world.git("config", "core.hooksPath", ".husky/_");
  expect(await reasons()).toMatch(/\.envrc and compose\.yaml too.*revoke bash hide-dotenv.*the shell's access\.$/);
});

test("init writes only after a yes, for this workspace, and overrules no setting", async () => {
  const world = createWorld();
  for (const file of ["package-lock.json", "lefthook.yml"]) world.write(file, "");
  world.overlay("git", "spec: {hooks: skip}");
  const [status, home] = [world.git("status", "--porcelain"), readdirSync(world.home, { recursive: true })];
  const printed = await world.cli(["init", "--print"]);
  expect([printed.status, printed.stdout]).toEqual([
    0,
    expect.stringMatching(/\+ +bash +package-registries +package-lock/),
  ]);
  expect(await world.cli(["init"])).toMatchObject({ status: 2, stderr: expect.stringContaining("--yes") });
  expect(readdirSync(world.home, { recursive: true })).toEqual(home);
  await world.cli(["init", "--yes"]);
  expect(await granted(world)).toEqual(["here package-registries", "everywhere skip"]);
  expect(await granted(world, "--workspace", world.tmp)).toEqual(["everywhere skip"]);
  expect(world.git("status", "--porcelain")).toBe(status);
  expect(await world.cli(["init"])).toMatchObject({ status: 0, stdout: expect.stringContaining("nothing more") });
});

test("init --team writes the shared file, and trusts only what it wrote", async () => {
  const world = createWorld();
  for (const file of ["package-lock.json", "lefthook.yml"]) world.write(file, "");
  world.git("config", "commit.gpgsign", "true");
  const theirs = world.write(".toolcrib/toolboxes/bash/toolbox.yaml", "name: bash\n# theirs\nsandbox:\n  env: [KEY]\n");
  expect((await world.cli(["init", "--team", "--yes"])).stdout).toContain("env: KEY");
  expect(readFileSync(theirs, "utf8")).toMatch(/# theirs.*KEY.*- package-registries/s);
  expect(readFileSync(theirs.replace("bash", "git"), "utf8")).toBe("name: git\nspec:\n  hooks: shell\n");
  expect(await granted(world)).toEqual(["team shell", "here git-signing"]);
});

describeWith({ Linux: linux, "util-linux's script": linux && hasProgram("script") }, "a new operator", () => {
  test("is offered init by setup, and the project's hook and its tests of git then run", async () => {
    const world = createWorld();
    world.write(".git/hooks/pre-commit", "#!/bin/sh\ntouch hooked\n", 0o755);
    world.write("test.sh", "cd $(mktemp -d)\ngit init -q\ngit commit -q --allow-empty -m x\n");
    const { bash, call } = await world.connect();
    expect((await bash("sh -e test.sh")).exit_code).not.toBe(0);
    const command = quote([process.execPath, CLI, "setup", "claude"]);
    const terminal = spawn("script", ["-qec", command, "/dev/null"], { cwd: world.workspace, env: world.env });
    world.defer(() => terminal.kill());
    let [seen, answered] = ["", 0];
    terminal.stdout.on("data", (chunk) => {
      seen += chunk;
      for (; answered < seen.split("[y/N]").length - 1; answered++) terminal.stdin.write("y\n");
    });
    expect([await once(terminal, "close"), answered]).toEqual([[0, null], 3]);
    expect((await bash("sh -e test.sh")).exit_code).toBe(0);
    await call("git_add", { paths: ["test.sh"] });
    await call("git_commit", { message: "Add a test" });
    expect(existsSync(join(world.workspace, "hooked"))).toBe(true);
  });
});
