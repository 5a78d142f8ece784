import { existsSync, mkdirSync, renameSync, symlinkSync } from "node:fs";
import { join } from "node:path";
import { expect, test } from "vitest";
import { copyForUser } from "../support/own-copy.ts";
import { describeWith, linux, root } from "../support/requires.ts";
import { createWorld, DIST, writeFile } from "../support/world.ts";

test("what works outside fails inside: HOME, variables, git metadata and protected files", async () => {
  const world = createWorld({ env: { SECRET_VALUE: "hunter2" } });
  writeFile(join(world.home, ".ssh/id"), "key");
  for (const file of [".mcp.json", ".vscode/tasks.json", ".claude/settings.json", ".envrc"]) world.write(file, "");
  world.git("init", "child");
  const { bash } = await world.connect();
  const writes = [
    ".git/config",
    ".git/hooks/new",
    "child/.git/config",
    ".mcp.json",
    ".vscode/new",
    ".claude/settings.json",
    ".envrc",
    "../beside",
  ];
  for (const script of [
    `cat ${world.home}/.ssh/id`,
    "printenv SECRET_VALUE",
    ...writes.map((path) => `echo >> ${path}`),
    "mv .git moved",
  ]) {
    expect((await bash(script)).exit_code, script).not.toBe(0);
    expect((await world.shell(script)).status, script).toBe(0);
  }
  expect((await bash("env")).stdout).not.toMatch(/CODEFLY|TOOLCRIB_(CONFIG|BRIDGE)/);
  expect((await bash(`touch ${DIST}/planted`)).exit_code).toBe(1);
});

test("creating an absent protected file is reported, and one replaced from outside stays protected", async () => {
  const world = createWorld();
  world.write(".mcp.json", "{}");
  const { bash } = await world.connect();
  expect((await bash("echo a > .envrc")).notices[0]).toContain(".envrc was created");
  expect((await bash("echo b > .envrc")).exit_code).toBe(1);
  renameSync(world.write("draft", "[]"), join(world.workspace, ".mcp.json"));
  expect((await bash("echo x > .mcp.json")).exit_code).toBe(1);
});

test("symlinks carry the workspace and a grant, unless the shell could have planted them", async () => {
  const world = createWorld({ name: `my "odd" project's` });
  for (const name of ["data", "secret"]) writeFile(join(world.root, name, "file"), name);
  symlinkSync(world.workspace, join(world.root, "shortcut"));
  symlinkSync("data", join(world.root, "hop"));
  symlinkSync(join(world.root, "hop"), join(world.root, "chain"));
  for (const name of ["planted", ".envrc"]) symlinkSync(join(world.root, "secret"), join(world.workspace, name));
  world.overlay("bash", `sandbox: {read_paths: ["${world.root}/chain", "\${WORKSPACE}/planted"]}`);
  const { bash, call } = await world.connect({ args: ["--workspace", join(world.root, "shortcut")] });
  const result = await bash(`cat ${world.root}/shortcut/README.md ${world.root}/chain/file planted/file`);
  expect([result.stdout, result.notices[0]]).toEqual([
    "hello\ndata",
    expect.stringContaining("planted is not granted"),
  ]);
  expect((await call("git_status")).branch).toBe("main");
});

test("HOME is refused as the workspace unless it is named", async () => {
  const world = createWorld();
  expect((await world.cli(["check"], { cwd: world.home })).status).toBe(2);
  expect((await world.cli(["check", "--workspace", world.home])).status).toBe(0);
});

describeWith({ Linux: linux }, "under bwrap", () => {
  test("the shell has new namespaces, no capabilities, no token of the repository, and no copy of git", async () => {
    const world = createWorld();
    world.git("remote", "add", "origin", "https://user:hunter2@example.com/x");
    const { bash } = await world.connect();
    for (const kind of ["user", "pid", "ipc", "net"]) {
      const script = `readlink /proc/self/ns/${kind}`;
      expect((await bash(script)).stdout).not.toBe((await world.shell(script)).stdout);
    }
    expect((await bash("grep CapEff /proc/self/status; cat /proc/1/environ")).stdout).toBe(
      "CapEff:\t0000000000000000\n",
    );
    expect((await bash("grep url .git/config")).stdout).toContain("https://example.com/x");
    for (const copy of ["/usr/bin/git", "/bin/git", "/usr/lib/git-core/git"].filter(existsSync)) {
      const script = `x=${copy}; $x init -q "$(mktemp -d)"`;
      expect([(await bash(script)).exit_code, (await world.shell(script)).status]).toEqual([126, 0]);
    }
  });
});

describeWith({ Linux: linux, root }, "as root", () => {
  test("root-only files under /etc are closed", async () => {
    const world = createWorld();
    const script = "head -c0 /etc/shadow";
    expect([(await (await world.connect()).bash(script)).exit_code, (await world.shell(script)).status]).toEqual([
      1, 0,
    ]);
  });

  test("an ordinary user with node and toolcrib under HOME gets the same sandbox", async () => {
    const world = createWorld();
    const { node, cli } = copyForUser(world, { folder: world.home, nodeFolder: ".nvm/versions/node/v20" });
    const call = (...args) => world.exec(node, [cli, "call", ...args], { uid: 65534, gid: 65534 });
    const { stdout } = await call(
      "bash_run",
      JSON.stringify({ command: `id -u; touch made .git/x; cat ${world.home}/.gitconfig` }),
    );
    expect(stdout).toMatch(/^65534\n.*Read-only.*No such file/s);
    expect((await call("git_status")).stdout).toContain("?? made");
  });

  test("a resolv.conf that links out of /etc is readable", async () => {
    const world = createWorld();
    const target = writeFile(join(world.root, "run/resolv.conf"), "# linked\n");
    mkdirSync(join(world.root, "etc"));
    symlinkSync(target, join(world.root, "etc/resolv.conf"));
    const call = `${process.execPath} ${DIST}/cli.js call bash_run '{"command":"cat /etc/resolv.conf"}'`;
    const { stdout } = await world.exec("unshare", [
      "-m",
      "sh",
      "-c",
      `mount --bind ${world.root}/etc /etc && ${call}`,
    ]);
    expect(stdout).toContain("# linked");
  });
});
