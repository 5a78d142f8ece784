import {
  cpSync,
  existsSync,
  lstatSync,
  mkdtempSync,
  readdirSync,
  readFileSync,
  renameSync,
  rmSync,
  symlinkSync,
} from "node:fs";
import { join } from "node:path";
import { expect, test } from "vitest";
import { locateSite, workspaceStateFolder } from "../../../registry/site.ts";
import { auditOf, eventually, loop, pendingIn, saveByRename, textOf } from "../../support/guarding.ts";
import { describeWith, linux } from "../../support/requires.ts";
import { CLI, createWorld, DIST, writeFile } from "../../support/world.ts";

const PLANT = `mkdir .claude && echo '{"hooks": 1}' > .claude/settings.json`;

test("a settings file that the shell creates is moved away, outlasts the server, and comes back on approval", async () => {
  const control = createWorld({ repo: false });
  await control.shell(PLANT);
  expect(textOf(control, ".claude/settings.json")).toContain("hooks");

  const world = createWorld();
  const first = await world.connect();
  const { notices } = await first.bash(PLANT);
  expect(textOf(world, ".claude/settings.json")).toBeUndefined();
  await first.client.close();
  const requests = await pendingIn(world);
  expect(requests).toMatchObject([{ kind: "quarantined", path: join(world.workspace, ".claude/settings.json") }]);
  const [{ id }] = requests;
  expect([notices.join(), (await world.cli(["pending"])).stdout]).toEqual([
    expect.stringContaining(`toolcrib approve ${id}`),
    expect.stringContaining(id),
  ]);

  const { bash } = await world.connect();
  await bash(
    `${process.execPath} ${CLI} approve ${id} --yes; XDG_STATE_HOME=${world.home}/.local/state ${process.execPath} ${CLI} approve ${id} --yes; sleep 600 &`,
  );
  expect(await world.cli(["approve", id])).toMatchObject({
    status: 2,
    stdout: expect.stringContaining('| {"hooks": 1}'),
  });
  expect(textOf(world, ".claude/settings.json")).toBeUndefined();
  rmSync(join(world.workspace, ".claude"), { recursive: true });
  expect((await world.cli(["approve", id, "--yes"], { cwd: world.home })).status).toBe(0);
  expect((await bash("echo >> .claude/settings.json")).exit_code).toBe(1);
  expect([textOf(world, ".claude/settings.json"), await pendingIn(world)]).toEqual(['{"hooks": 1}\n', []]);
  expect((await auditOf(world, "request")).map(({ outcome, request_id }) => [outcome, request_id])).toEqual([
    ["pending", id],
    ["approved", id],
  ]);
  expect((await world.cli(["decline", id])).stderr).toContain("toolcrib pending");
});

test("declining keeps the content, and approving replaces nothing and drives no terminal", async () => {
  const world = createWorld();
  const { bash } = await world.connect();
  await bash("printf 'a\\033[2Jb' > .mcp.json");
  const [{ id, kept }] = await pendingIn(world);
  world.write(".mcp.json", "mine");
  expect(await world.cli(["approve", id, "--yes"])).toMatchObject({
    status: 1,
    stdout: expect.stringContaining("a\\u001b[2Jb"),
    stderr: expect.stringContaining("exists"),
  });
  expect((await world.cli(["decline", id])).stdout).toContain(kept);
  expect([readFileSync(kept, "utf8"), textOf(world, ".mcp.json"), await pendingIn(world)]).toEqual([
    "a\x1b[2Jb",
    "mine",
    [],
  ]);
});

test("a symlink is moved as itself, and one planted later does not redirect the approval", async () => {
  const world = createWorld();
  const outside = writeFile(join(world.root, "elsewhere/settings.json"), "theirs");
  world.write("inner/mcp.json", "{}");
  const { bash } = await world.connect();
  await bash(
    `ln -s README.md .mcp.json; ln -s ${world.root}/elsewhere .gemini; ln -s inner .cursor; mkdir .vscode; echo {} > .vscode/tasks.json`,
  );
  const requests = await pendingIn(world);
  expect(requests.map(({ kind, kept }) => [kind, lstatSync(kept).isSymbolicLink()]).sort()).toEqual(
    [false, true, true, true].map((isLink) => ["quarantined", isLink]),
  );
  expect([textOf(world, "README.md"), textOf(world, "inner/mcp.json"), existsSync(outside)]).toEqual([
    "hello\n",
    "{}",
    true,
  ]);
  rmSync(join(world.workspace, ".vscode"), { recursive: true });
  symlinkSync(join(world.root, "elsewhere"), join(world.workspace, ".vscode"));
  const { id } = requests.find(({ path }) => path.endsWith("tasks.json"));
  expect((await world.cli(["approve", id, "--yes"])).stderr).toContain("symlink");
  expect(readdirSync(join(world.root, "elsewhere"))).toEqual(["settings.json"]);
});

test("another protected path stays, is guarded, and needs approval to be staged until a person accepts it", async () => {
  const world = createWorld();
  const { bash, call, fail } = await world.connect();
  await bash("mkdir .husky; sleep 0.2; echo run > .husky/pre-commit; (sleep 0.2; echo a) > mise.toml");
  expect([textOf(world, ".husky/pre-commit"), textOf(world, "mise.toml")]).toEqual(["run\n", "a\n"]);
  for (const path of [".husky/pre-commit", "mise.toml"]) expect((await bash(`echo >> ${path}`)).exit_code).toBe(1);
  const [husky, mise] = (await pendingIn(world)).sort((a, b) => a.path.localeCompare(b.path));
  expect([husky.kind, mise.kind]).toEqual(["created", "created"]);
  expect((await fail("git_add", { paths: ["."] })).code).toBe("APPROVAL_REQUIRED");
  await world.cli(["decline", mise.id]);
  expect((await world.cli(["approve", husky.id, "--yes"])).stdout).toContain("| run");
  await call("git_add", { paths: [".husky"] });
  expect((await fail("git_add", { paths: ["mise.toml"] })).code).toBe("APPROVAL_REQUIRED");
  world.git("add", "mise.toml");
  expect((await fail("git_commit", { message: "Add" })).code).toBe("APPROVAL_REQUIRED");
});

test("quarantine_paths adds up across overlays, shows in check, and holds for every toolbox that writes", async () => {
  const world = createWorld();
  world.overlay("bash", 'sandbox: {quarantine_paths: ["${WORKSPACE}/*.agent"]}');
  world.overlay(
    "maker",
    `tools: [{name: make, summary: Make., command: [sh, -c, "mkdir x.agent; echo 1 > x.agent/$(printf 'a\\\\351'); touch .mcp.json"]}]`,
  );
  const { toolboxes } = JSON.parse((await world.cli(["check", "--json"])).stdout);
  expect(toolboxes.find(({ name }) => name === "bash").quarantine_paths).toEqual(
    expect.arrayContaining([".mcp.json", "*.agent"].map((name) => join(world.workspace, name))),
  );
  await world.cli(["call", "maker_make"]);
  expect(readdirSync(world.workspace).sort()).toEqual([".git", "README.md"]);
  world.overlay("bash", "sandbox: {quarantine_paths: [.mcp.json]}");
  expect((await world.cli(["check"])).stderr).toMatch(/toolbox.yaml:2.*quarantine_paths.*not absolute/);
});

test("version 1 requests still open, and one of an unknown kind is listed and left alone", async () => {
  const world = createWorld({ repo: false });
  const state = workspaceStateFolder(locateSite({ dist: DIST, workspace: world.workspace, env: world.env }));
  const samples = join(import.meta.dirname, "../../fixtures/requests-v1");
  cpSync(join(samples, "quarantine"), join(state, "quarantine"), { recursive: true });
  for (const name of readdirSync(join(samples, "requests"))) {
    const text = readFileSync(join(samples, "requests", name), "utf8");
    writeFile(join(state, "requests", name), text.replaceAll("/project", world.workspace));
  }
  expect((await pendingIn(world)).map(({ kind }) => kind)).toEqual(["quarantined", "created", "changed", "unknown"]);
  for (const id of ["0000000a", "0000000b", "0000000c"])
    expect((await world.cli(["approve", id, "--yes"])).status).toBe(0);
  expect((await world.cli(["decline", "0000000d"])).stderr).toContain("newer toolcrib");
  expect(textOf(world, ".cursor/mcp.json")).toBe("{}\n");
});

describeWith({ Linux: linux }, "whose file it is", () => {
  test("it is the user's while the shell is idle, and the shell's while any process is left", async () => {
    const world = createWorld();
    const { bash } = await world.connect();
    await bash("true");
    world.write(".mcp.json", "mine");
    await bash(
      "(exec -a toolcrib-launcher bash -c 'until [ -e go ]; do sleep 0.01; done; mkdir .zed; echo {} > .zed/tasks.json; :') &",
    );
    world.write("go", "");
    await eventually(() => pendingIn(world)).toMatchObject([
      { kind: "quarantined", path: expect.stringContaining(".zed") },
    ]);
    await bash("while pgrep -f '^toolcrib-launcher -c until' >/dev/null; do sleep 0.01; done");
    world.write(".cursor/mcp.json", "mine");
    await bash("true");
    expect([".mcp.json", ".cursor/mcp.json", ".zed/tasks.json"].map((path) => textOf(world, path))).toEqual([
      "mine",
      "mine",
      undefined,
    ]);
  });

  test("beside a running server, what setup, an editor or an approved checkout writes stays", async () => {
    const world = createWorld();
    world.git("switch", "-qc", "other");
    world.write(".vscode/tasks.json", "{}");
    world.git("add", ".");
    world.git("commit", "-qm", "Tasks");
    world.git("switch", "-q", "main");
    world.overlay("git", "approval: {git_protected_paths: allow}");
    const [{ bash }, second] = await Promise.all([world.connect(), world.connect()]);
    await bash("sleep 600 &");
    expect((await world.cli(["setup", "claude", "--yes"])).status).toBe(0);
    await second.call("git_switch", { ref: "other" });
    await bash("true");
    world.write(".claude/settings.json", "where the shell cannot write");
    saveByRename(world, ".mcp.json", "saved");
    await bash("true");
    const paths = [".mcp.json", ".claude/settings.json", ".claude/settings.local.json", ".vscode/tasks.json"];
    expect([paths.filter((path) => !textOf(world, path)), await pendingIn(world)]).toEqual([[], []]);

    await second.call("git_switch", { ref: "main" });
    await bash("git_switch --ref other");
    renameSync(join(world.workspace, ".mcp.json"), join(world.workspace, ".mcp.json~"));
    world.write(".mcp.json", "saved with a backup");
    await bash("true");
    expect(paths.filter((path) => !textOf(world, path))).toEqual([]);
  });

  test("a loop cannot slip a file in when the user removes theirs, nor flood the person", async () => {
    const world = createWorld();
    world.write(".mcp.json", "mine");
    const { bash } = await world.connect();
    await bash(loop("plant", "echo planted > .mcp.json"));
    rmSync(join(world.workspace, ".mcp.json"));
    await eventually(() => auditOf(world, "guard")).toMatchObject([
      { message: expect.stringContaining("kept creating") },
    ]);
    await bash("true");
    expect(textOf(world, ".mcp.json")).toBeUndefined();
    expect((await pendingIn(world)).length).toBeLessThan(15);
  });

  test("a file that comes and goes, or takes a link's place as an editor would, is still the shell's", async () => {
    const world = createWorld();
    symlinkSync("README.md", join(world.workspace, ".mcp.json"));
    const { bash } = await world.connect();
    await bash("mv .mcp.json .mcp.json~; echo planted > .mcp.json");
    expect(textOf(world, ".mcp.json")).toBeUndefined();
    const flicker = (path) =>
      `echo planted > f; node -e 'for (const end = Date.now() + 1500; Date.now() < end; ) try { fs.renameSync("f", "${path}"); fs.renameSync("${path}", "f") } catch { break }'; mv f ${path}`;
    for (const path of [".mcp.json", ".envrc"]) await bash(flicker(path));
    expect([textOf(world, ".mcp.json"), (await pendingIn(world)).at(-1).path]).toEqual([
      undefined,
      join(world.workspace, ".envrc"),
    ]);
  });

  test("across file systems nothing is lost, not even what is written after the move", async () => {
    const state = mkdtempSync("/dev/shm/tc-");
    const world = createWorld({ env: { XDG_STATE_HOME: state } });
    world.defer(() => rmSync(state, { recursive: true, force: true }));
    world.overlay("bash", 'sandbox: {quarantine_paths: ["${WORKSPACE}/rules"]}');
    const { bash } = await world.connect();
    await bash("exec 3> .mcp.json; echo early >&3; while [ -e .mcp.json ]; do sleep 0.01; done; echo late >&3");
    await bash("mkdir -p new/sub; echo 1 > new/sub/$'\\xe9\\n'; ln -s / new/link; mv new rules");
    expect(readdirSync(world.workspace).sort()).toEqual([".git", "README.md"]);
    for (const { id } of await pendingIn(world)) await world.cli(["approve", id, "--yes"]);
    expect((await world.shell("cat .mcp.json rules/sub/$'\\xe9\\n'; readlink rules/link")).stdout).toBe(
      "early\nlate\n1\n/\n",
    );
  });
});
