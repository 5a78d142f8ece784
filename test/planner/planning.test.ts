import { chmodSync, mkdirSync, renameSync, rmSync, symlinkSync } from "node:fs";
import { join } from "node:path";
import { expect, test } from "vitest";
import { copyForUser } from "../support/own-copy.ts";
import { describeWith, linux, root } from "../support/requires.ts";
import { createWorld, DIST, writeFile } from "../support/world.ts";

/** Saves a file as editors do, which leaves a mount of it on the old one. */
function saveAnew(path, text) {
  renameSync(writeFile(`${path}.draft`, text), path);
}

/** Root sees into any folder, so there the host runs as another user, from copies that this user can reach. */
function ordinaryUser(world) {
  const { node, cli } = root ? copyForUser(world) : { node: process.execPath, cli: join(DIST, "cli.cjs") };
  const user = root ? { uid: 65534, gid: 65534 } : {};
  const run = (command) => world.exec(node, [cli, "call", "bash_run", JSON.stringify({ command })], user);
  return { run, user };
}

test("a write path that the shell swaps for a symlink grants nothing", async () => {
  const world = createWorld();
  const secret = writeFile(join(world.root, "secret/file"), "hunter2");
  world.write("out/file", "");
  world.overlay("bash", 'sandbox: {write_paths: ["${WORKSPACE}", "${WORKSPACE}/out"]}');
  const { bash } = await world.connect();
  expect((await bash(`rm -r out && ln -s ${world.root}/secret out`)).exit_code).toBe(0);
  expect([(await bash(`cat ${secret}`)).stdout, (await world.shell("cat out/file")).stdout]).toEqual(["", "hunter2"]);
});

test("a symlink in another toolbox's own write path carries none of its grants out", async () => {
  const world = createWorld();
  const [data, secret] = ["data", "secret"].map((name) => join(world.root, name));
  for (const folder of [data, secret]) mkdirSync(folder);
  symlinkSync(secret, join(data, "cache"));
  world.overlay("git", `sandbox: {write_paths: ["\${WORKSPACE}", "${data}", "${data}/cache"]}`);
  const { stdout } = await world.cli(["check"]);
  expect(stdout).toContain(`${data}/cache is not granted`);
});

test("a symlink in the workspace does not open toolcrib's own state there", async () => {
  const world = createWorld();
  world.env.XDG_STATE_HOME = join(world.workspace, "state");
  const file = world.write("state/toolcrib/kept", "private");
  symlinkSync("state/toolcrib", join(world.workspace, "docs"));
  world.overlay("bash", 'sandbox: {read_paths: ["${WORKSPACE}", "${WORKSPACE}/docs"]}');
  const { bash } = await world.connect();
  expect([(await bash(`cat ${file}`)).stdout, (await world.shell(`cat ${file}`)).stdout]).toEqual(["", "private"]);
});

test("a guard that is a symlink follows its target when that is saved anew", async () => {
  const world = createWorld();
  const target = world.write("config/mcp.json", "{}");
  symlinkSync("config/mcp.json", join(world.workspace, ".mcp.json"));
  const { bash } = await world.connect();
  expect((await bash("echo x > .mcp.json")).exit_code).toBe(1);
  saveAnew(target, "[]");
  expect((await bash("echo x > .mcp.json")).exit_code).toBe(1);
  expect((await world.shell("echo x > .mcp.json")).status).toBe(0);
});

test("a granted file or folder that is replaced from outside shows its new content", async () => {
  const world = createWorld();
  const [file, inner] = ["settings", "data/file"].map((name) => writeFile(join(world.root, name), "old "));
  world.overlay("bash", `sandbox: {read_paths: ["${file}", "${world.root}/data"]}`);
  const { bash } = await world.connect();
  const read = async () => (await bash(`cat ${file} ${inner}`)).stdout;
  expect(await read()).toBe("old old ");
  saveAnew(file, "new ");
  expect(await read()).toBe("new old ");
  rmSync(join(world.root, "data"), { recursive: true });
  writeFile(inner, "new ");
  expect(await read()).toBe("new new ");
});

test("a toolchain's root that holds HOME does not show it", async () => {
  const world = createWorld();
  writeFile(join(world.root, "apps/node_modules/tool/main"), "#!/bin/sh\necho tool\n", 0o755);
  mkdirSync(join(world.root, "links"));
  symlinkSync(join(world.root, "apps/node_modules/tool/main"), join(world.root, "links/tool"));
  world.env.HOME = join(world.root, "apps/node_modules/me");
  world.env.PATH = `${world.root}/links:${world.env.PATH}`;
  const script = `tool; cat ${writeFile(join(world.env.HOME, "notes"), "private")}`;
  const { bash } = await world.connect();
  expect([(await bash(script)).stdout, (await world.shell(script)).stdout]).toEqual(["tool\n", "tool\nprivate"]);
});

test("applications' data stays hidden when ~/.local is a symlink", async () => {
  const world = createWorld();
  writeFile(join(world.root, "disk/bin/tool"), "#!/bin/sh\necho tool\n", 0o755);
  symlinkSync(join(world.root, "disk"), join(world.home, ".local"));
  world.env.PATH = `${world.home}/.local/bin:${world.env.PATH}`;
  const script = `tool; cat ${writeFile(join(world.root, "disk/share/keyrings/login"), "private")}`;
  const { bash } = await world.connect();
  expect([(await bash(script)).stdout, (await world.shell(script)).stdout]).toEqual(["tool\n", "tool\nprivate"]);
});

test("a program linked from PATH into the workspace cannot be pointed at another install root", async () => {
  const world = createWorld();
  writeFile(join(world.root, "other/bin/tool"), "#!/bin/sh\n", 0o755);
  mkdirSync(join(world.home, "bin"));
  symlinkSync(join(world.workspace, "cli"), join(world.home, "bin/cli"));
  symlinkSync(join(world.root, "other/bin/tool"), join(world.workspace, "cli"));
  world.env.PATH = `${world.home}/bin:${world.env.PATH}`;
  const script = `cat ${writeFile(join(world.root, "other/conf/key"), "private")}`;
  const { bash } = await world.connect();
  expect([(await bash(script)).stdout, (await world.shell(script)).stdout]).toEqual(["", "private"]);
});

test("an open network gets the user's proxy without its password, however that is written", async () => {
  const world = createWorld({ env: { http_proxy: "me:hunter2@a.test:3128", https_proxy: "http://me:a/b@c@a.test" } });
  world.overlay("bash", "sandbox: {network: open}");
  const { bash } = await world.connect();
  expect((await bash("echo $http_proxy $https_proxy")).stdout).toBe("a.test:3128 http://a.test\n");
});

test.each([
  [0o000, ".env", "profiles: [hide-dotenv]"],
  [0o100, ".env.local", "profiles: [hide-dotenv]"],
  [0o000, "key", 'hide_paths: ["${WORKSPACE}/app/key"]'],
  [0o000, "keys/a.pem", 'hide_paths: ["${WORKSPACE}/app/keys/*.pem"]'],
])("a folder with mode %d does not lift the guard on its %s", async (mode, name, setting) => {
  const world = createWorld({ repo: false });
  const folder = "app";
  world.write(`${folder}/${name}`, "hunter2");
  world.overlay("bash", `sandbox: {${setting}}`);
  const { run, user } = ordinaryUser(world);
  chmodSync(join(world.workspace, folder), mode);
  const command = `echo ran; chmod 755 ${folder}; cat ${folder}/${name}`;
  const { stdout } = await run(command);
  expect(["ran", "hunter2", "chmod u+rx"].map((text) => stdout.includes(text))).toEqual([true, false, true]);
  expect((await world.exec("bash", ["-c", command], user)).stdout).toContain("hunter2");
});

test("a folder with mode 0 does not lift the guard on the repository in it", async () => {
  const world = createWorld({ repo: false });
  world.git("init", "-q", "app");
  const { run, user } = ordinaryUser(world);
  chmodSync(join(world.workspace, "app"), 0);
  const command = "echo ran; chmod 755 app; echo >> app/.git/config && echo written";
  expect((await run(command)).stdout).toMatch(/^ran\n(?!written)/);
  expect((await world.exec("bash", ["-c", command], user)).stdout).toBe("ran\nwritten\n");
});

test("a toolbox that is within_shell loses what bash loses in the workspace, and another does not", async () => {
  const world = createWorld();
  for (const file of ["src/a", "out/a", "private/a"]) world.write(file, "");
  const script = "for f in src out private; do test -r $0/$f/a && echo read $f; test -w $0/$f/a && echo write $f; done";
  const tools = `tools: [{name: look, summary: Look., command: [sh, -c, '${script}', "\${WORKSPACE}"]}]`;
  world.overlay("bound", `${tools}\nsandbox: {within_shell: true}`);
  world.overlay("free", tools);
  world.overlay("bash", 'sandbox: {read_paths: ["${WORKSPACE}/src"], write_paths: ["${WORKSPACE}/out"]}');
  const { call } = await world.connect();
  expect((await call("bound_look")).stdout).toBe("read src\nread out\nwrite out\n");
  expect((await call("free_look")).stdout).toContain("write private");
});

test("the folder that .git/hooks links to is protected", async () => {
  const world = createWorld();
  world.write("scripts/hooks/pre-commit", "");
  rmSync(join(world.workspace, ".git/hooks"), { recursive: true });
  symlinkSync("../scripts/hooks", join(world.workspace, ".git/hooks"));
  const { bash } = await world.connect();
  const script = "echo x >> scripts/hooks/pre-commit";
  expect([(await bash(script)).exit_code, (await world.shell(script)).status]).toEqual([1, 0]);
});

describeWith({ Linux: linux }, "under bwrap", () => {
  test("a file in the private /tmp gives way to a folder that is granted later", async () => {
    const [world, other] = [createWorld(), createWorld({ repo: false })];
    const { bash } = await world.connect();
    expect((await bash(`touch ${other.root}`)).exit_code).toBe(0);
    world.overlay("bash", `sandbox: {read_paths: ["\${WORKSPACE}", "${other.workspace}"]}`);
    expect((await bash(`cat ${other.write("note", "seen")}`)).stdout).toBe("seen");
  });

  test("a refused write names only a grant that would help", async () => {
    const world = createWorld();
    const [normal, readOnly] = [await world.connect(), await world.connect({ args: ["--read-only"] })];
    expect((await normal.bash("mkdir /usr/toolcrib-absent")).denials).toMatchObject([
      { grant: "toolcrib grant bash --write /usr/toolcrib-absent --here" },
    ]);
    expect((await readOnly.bash("touch new")).denials).toEqual([
      { kind: "path", target: join(world.workspace, "new"), message: expect.stringContaining("without --read-only") },
    ]);
  });
  test("a setting that names /dev/null leaves the device working", async () => {
    const world = createWorld();
    Object.assign(world.env, { GIT_CONFIG_GLOBAL: "/dev/null", CURL_CA_BUNDLE: "/dev/null" });
    const { bash, call } = await world.connect();
    expect(await bash("echo x > /dev/null && echo fine")).toMatchObject({ stdout: "fine\n", stderr: "" });
    expect((await call("git_status")).branch).toBe("main");
  });

  test("a grant of / keeps /tmp private, and the grants below /tmp visible", async () => {
    const world = createWorld();
    const [granted, other] = ["granted", "other"].map((name) => writeFile(join(world.root, name), name));
    world.overlay("bash", `sandbox: {read_paths: ["/", "${granted}"]}`);
    const { bash } = await world.connect();
    const script = `cat ${granted} ${other}; test -d /var && echo > /tmp/scratch && echo > /dev/null && echo " fine"`;
    expect((await bash(script)).stdout).toBe("granted fine\n");
  });

  test("a host port below 1024 gets a warning, since nothing inside can listen on it", async () => {
    const world = createWorld();
    world.overlay("bash", "sandbox: {host_ports: [80]}");
    expect((await world.cli(["check"])).stdout).toContain("Port 80 cannot be opened inside");
  });
});
