import { execFileSync, spawn } from "node:child_process";
import { existsSync, readFileSync } from "node:fs";
import { join } from "node:path";
import { expect, test } from "vitest";
import { freePort } from "../../support/loopback.ts";
import { describeWith, hasProgram, linux } from "../../support/requires.ts";
import { createWorld, writeFile } from "../../support/world.ts";

import { PASSWORD, serveHttp } from "./http-remote.ts";

function withBareRemote() {
  const world = createWorld();
  const bare = join(world.root, "remote.git");
  world.git("clone", "--bare", ".", bare);
  world.overlay("git", "approval: {git_push: allow}");
  return { world, bare };
}

async function startAgent(world) {
  const [key, socket] = [join(world.root, "key"), join(world.root, "agent")];
  execFileSync("ssh-keygen", ["-q", "-t", "ed25519", "-N", "", "-f", key]);
  const agent = spawn("ssh-agent", ["-D", "-a", socket]);
  world.defer(() => agent.kill());
  world.env.SSH_AUTH_SOCK = socket;
  await expect.poll(async () => (await world.exec("ssh-add", [key])).status).toBe(0);
  return key;
}

test("HTTP needs the grant, then uses the user's helper and shows its password nowhere", async () => {
  const { world, bare } = withBareRemote();
  const port = await serveHttp(world);
  const url = `http://127.0.0.1:${port}/remote.git`;
  world.git("remote", "add", "origin", url);
  world.git("config", "--global", "credential.helper", "store");
  world.git("config", "credential.helper", `!touch ${world.workspace}/marker; true`);
  writeFile(join(world.home, ".git-credentials"), `http://user:${PASSWORD}@127.0.0.1:${port}\n`);
  const { call, fail, bash } = await world.connect();
  expect(await fail("git_fetch")).toMatchObject({
    code: "DENIED",
    message: expect.stringContaining("toolcrib grant git git-remotes"),
  });
  await world.cli(["grant", "git", "git-remotes"]);

  await call("git_switch", { ref: "topic", create: true });
  const { hash } = await call("git_commit", { message: "Second", allow_empty: true });
  const pushed = await call("git_push");
  expect(world.git("-C", bare, "rev-parse", "topic")).toBe(hash);
  expect((await call("git_status")).upstream).toBe("origin/topic");
  await call("git_reset", { ref: "HEAD~1" });
  expect((await call("git_fetch", { pull: "ff_only" })).head).toBe(hash);
  const amended = await call("git_commit", { message: "Better", amend: true, allow_empty: true });
  expect((await fail("git_push")).message).toContain("rejected");
  await call("git_push", { force: true });
  expect(world.git("-C", bare, "rev-parse", "topic")).toBe(amended.hash);
  world.git("-C", bare, "update-ref", "refs/heads/topic", hash);
  expect((await fail("git_push", { force: true })).message).toContain("stale info");
  for (const to of ["main", "refs/heads/main", "heads/main"])
    expect((await fail("git_push", { to, force: true })).code).toBe("DENIED");
  expect((await call("git_clone", { url })).repo).toBe("remote");

  const seen = [
    pushed,
    await bash(`env; cat ${world.home}/.git-credentials; curl -s ${url}`),
    readFileSync(join(world.home, ".local/state/toolcrib/audit.jsonl"), "utf8"),
  ];
  expect(JSON.stringify(seen)).not.toContain(PASSWORD);
  expect(existsSync(join(world.workspace, "marker"))).toBe(false);
  await world.shell("git fetch");
  expect(existsSync(join(world.workspace, "marker"))).toBe(true);
});

test("a push asks by default, and runs no hook of a local remote", async () => {
  const world = createWorld();
  world.git("clone", "--bare", ".", "local.git");
  world.git("remote", "add", "origin", "./local.git");
  world.write("local.git/hooks/pre-receive", "#!/bin/sh\nexit 1\n", 0o755);
  const { call, fail } = await world.connect();
  expect((await fail("git_push", { to: "new" })).code).toBe("APPROVAL_REQUIRED");
  world.overlay("git", "approval: {git_push: allow}");
  expect((await world.shell("git push origin main:new")).stderr).toContain("hook declined");
  expect((await call("git_push", { to: "new" })).summary).toContain("new branch");
});

test("a push to a folder outside names its grant before anyone is asked, and works with it", async () => {
  const world = createWorld();
  const bare = join(world.root, "remote.git");
  world.git("clone", "--bare", ".", bare);
  world.git("remote", "add", "origin", bare);
  const { call, fail } = await world.connect();
  const { code, message } = await fail("git_push", { to: "new" });
  expect([code, (await world.cli(["pending"])).stdout]).toEqual(["NOT_FOUND", "Nothing is waiting.\n"]);
  await world.cli(message.split("runs: toolcrib ")[1].split(" "));
  world.overlay("git", "approval: {git_push: allow}");
  await call("git_push", { to: "new" });
  expect(world.git("-C", bare, "branch")).toContain("new");
});

describeWith({ Linux: linux, sshd: hasProgram("/usr/sbin/sshd") }, "with SSH", () => {
  test("a push goes through the user's agent, alias and known hosts, which bash cannot reach", async () => {
    const { world, bare } = withBareRemote();
    const [key, port] = [await startAgent(world), await freePort()];
    // sshd gets an account of its own: as root it would need /run/sshd, and the user's may have no login shell.
    const accounts = writeFile(join(world.root, "passwd"), `tester:x:4321:4321::${world.home}:/bin/sh\n`);
    const asTester = ["--unshare-user", "--uid", "4321", "--gid", "4321", "--cap-drop", "ALL", "--die-with-parent"];
    const settings = [
      `ListenAddress=127.0.0.1:${port}`,
      `AuthorizedKeysFile=${key}.pub`,
      "StrictModes=no",
      "PidFile=none",
    ];
    const sshd = spawn("bwrap", [
      ...[...asTester, "--dev-bind", "/", "/", "--ro-bind", accounts, "/etc/passwd", "/usr/sbin/sshd"],
      "-D",
      "-e",
      "-f",
      "/dev/null",
      "-h",
      key,
      ...settings.flatMap((setting) => ["-o", setting]),
    ]);
    world.defer(() => sshd.kill());
    await new Promise((done) => sshd.stderr.on("data", done));
    writeFile(join(world.home, ".ssh/known_hosts"), `[127.0.0.1]:${port} ${readFileSync(`${key}.pub`)}`);
    writeFile(join(world.home, ".ssh/config"), `Host work\nHostName 127.0.0.1\nPort ${port}\nUser tester\n`);
    world.git("remote", "add", "origin", `work:${bare}`);
    await world.cli(["grant", "git", "git-remotes"]);
    await world.cli(["grant", "bash", "--read", world.root]);
    const { call, bash } = await world.connect();
    await call("git_push", { to: "copy" });
    expect(world.git("-C", bare, "branch")).toContain("copy");
    const list = `SSH_AUTH_SOCK=${world.env.SSH_AUTH_SOCK} ssh-add -l`;
    expect([(await world.shell(list)).status, (await bash(list)).exit_code]).toEqual([0, 2]);
  });

  test("required signing names its grant, and signs once it is given", async () => {
    const world = createWorld();
    const key = await startAgent(world);
    for (const pair of [
      ["gpg.format", "ssh"],
      ["user.signingkey", key],
      ["commit.gpgsign", "true"],
    ])
      world.git("config", "--global", ...pair);
    const { call, fail } = await world.connect();
    expect((await fail("git_commit", { message: "x", allow_empty: true })).message).toContain(
      "toolcrib grant git git-signing",
    );
    await world.cli(["grant", "git", "git-signing"]);
    await call("git_commit", { message: "x", allow_empty: true });
    expect(world.git("cat-file", "-p", "HEAD")).toContain("SSH SIGNATURE");
  });
});

describeWith({ gpg: hasProgram("gpg") }, "with GnuPG", () => {
  test("commits and tags are signed through the user's agent", async () => {
    const world = createWorld();
    world.defer(() => world.exec("gpgconf", ["--kill", "all"]));
    await world.shell("gpg --batch --passphrase '' --quick-generate-key 'Test <test@example.com>' ed25519 sign never");
    for (const key of ["commit.gpgsign", "tag.gpgsign"]) world.git("config", "--global", key, "true");
    const { call, fail } = await world.connect();
    expect((await fail("git_commit", { message: "x", allow_empty: true })).message).toContain("git-signing");
    await world.cli(["grant", "git", "git-signing"]);
    await call("git_commit", { message: "x", allow_empty: true });
    await call("git_tag", { name: "v1", message: "One" });
    expect((await world.shell("git verify-commit HEAD && git verify-tag v1")).status).toBe(0);
  });
});

describeWith({ "git-lfs": hasProgram("git-lfs") }, "with Git LFS", () => {
  test("a tracked file is stored as a pointer and restored whole", async () => {
    const world = createWorld();
    world.git("lfs", "install", "--skip-repo");
    world.write(".gitattributes", "*.bin filter=lfs diff=lfs merge=lfs -text\n");
    world.write("big.bin", "content");
    const { call, bash } = await world.connect();
    await call("git_add", { paths: ["."] });
    expect(world.git("cat-file", "-p", ":big.bin")).toContain("oid sha256:");
    await bash("rm big.bin");
    await call("git_restore", { paths: ["big.bin"] });
    expect((await bash("cat big.bin")).stdout).toBe("content");
    await call("git_commit", { message: "Big" });
    await call("git_clone", { url: ".", path: "copy" });
    expect((await bash("cat copy/big.bin")).stdout).toBe("content");
  });
});
