import { mkdirSync, rmSync, symlinkSync } from "node:fs";
import { join } from "node:path";
import { expect, test } from "vitest";
import {
  asOrdinaryUser,
  auditOf,
  eventually,
  launchThrough,
  loop,
  pendingIn,
  saveByRename,
  textOf,
  untilRefused,
} from "../../support/guarding.ts";
import { describeWith, linux, root } from "../../support/requires.ts";
import { createWorld } from "../../support/world.ts";

const APPEND = "echo x >> .envrc";

describeWith({ Linux: linux }, "a guard that is lost while the shell runs", () => {
  test("control: outside a sandbox, the loop goes on writing after the save", async () => {
    const world = createWorld({ repo: false });
    world.write(".envrc", "");
    await world.shell(`mv .envrc draft; mv draft .envrc; ${APPEND}`);
    expect(textOf(world, ".envrc")).toBe("x\n");
  });

  test("comes back with no call and no restart, for each way of replacing a path", async () => {
    const world = createWorld({ name: "my odd\\ pro'ject" });
    for (const path of [".envrc", ".husky/pre-commit"]) world.write(path, "");
    const { bash } = await world.connect();
    await bash(
      `${loop("file", APPEND)} ${loop("folder", "echo x >> .husky/pre-commit")} ${loop("new", "touch .idea/x")}`,
    );
    for (const text of ["first\n", "second\n"]) {
      saveByRename(world, ".envrc", text);
      await untilRefused(world, "file");
    }
    rmSync(join(world.workspace, ".husky"), { recursive: true });
    world.write(".husky/pre-commit", "");
    mkdirSync(join(world.workspace, ".idea"));
    for (const name of ["folder", "new"]) await untilRefused(world, name);
    expect((await bash("true")).notices?.join() ?? "").not.toContain("restarted");
    expect(await auditOf(world, "restart")).toEqual([]);
  });

  test("a write in the gap becomes a request, and a plain save does not", async () => {
    const world = createWorld();
    world.write(".envrc", "");
    const { bash, pid } = await world.connect();
    await bash("sleep 600 &");
    saveByRename(world, ".envrc", "mine\n");
    expect(await bash(APPEND)).toMatchObject({ exit_code: 1 });
    expect(await pendingIn(world)).toEqual([]);

    await bash(loop("file", APPEND));
    await whileHostIsHeld(pid, async () => {
      saveByRename(world, ".envrc", "mine\n");
      await eventually(() => textOf(world, ".envrc")).toContain("x");
    });
    await untilRefused(world, "file");
    expect(await pendingIn(world)).toMatchObject([{ kind: "changed", path: join(world.workspace, ".envrc") }]);
    expect((await bash("true")).notices.join()).toContain("toolcrib approve");
  });

  test("only the processes that got hold of the path are ended, and they are named", async () => {
    const world = createWorld();
    const { bash, pid } = await world.connect();
    const wait = "until [ -d .idea ]; do sleep 0.01; done";
    const holders = {
      descriptor: "exec 3>> .idea/file",
      folder: "exec 3< .idea",
      cwd: "cd .idea",
    };
    const start = ([name, hold]) =>
      `(${wait}; ${hold}; touch "${world.workspace}/${name}"; exec -a ${name} sleep 600) &`;
    await bash(`${Object.entries(holders).map(start).join(" ")} (exec -a server sleep 600) &`);
    await whileHostIsHeld(pid, async () => {
      mkdirSync(join(world.workspace, ".idea"));
      for (const name of Object.keys(holders)) await eventually(() => textOf(world, name)).toBe("");
    });
    const { stdout, notices } = await bash("ps -eo args");
    expect(stdout.match(/^\w+ 600/gm)).toEqual(["server 600"]);
    const [{ message }] = await auditOf(world, "guard");
    expect([notices.includes(message), message.match(/ended .*: (.*)\. Start/)[1].split(", ").length]).toEqual([
      true,
      3,
    ]);
  });

  test("a new hidden file is hidden from a running server, and its folder cannot be carried off", async () => {
    const world = createWorld();
    world.overlay("bash", "sandbox: {profiles: [hide-dotenv]}");
    world.write("apps/web/index.js", "");
    const { bash } = await world.connect();
    await bash(`cd apps/web; ${loop("read", "grep -q secret .env || grep -q secret .env.local")}`);
    for (const name of [".env", ".env.local"]) {
      world.write(`apps/web/${name}`, "secret");
      await untilRefused(world, "apps/web/read");
    }
    const carry = "mkdir -p a/b; mv apps a/b || mv apps/web a/b; cat a/b/*/.env a/b/*/*/.env";
    expect((await bash(carry)).stdout).toBe("");
    expect((await world.shell(carry)).stdout).toBe("secret");
  });

  test("a token that git's config gains stays redacted", async () => {
    const world = createWorld();
    const { bash } = await world.connect();
    await bash(loop("read", "grep -q hunter2 .git/config"));
    for (const name of ["one", "two"]) {
      world.git("remote", "add", name, "https://user:hunter2@example.com/x");
      await untilRefused(world, "read");
      expect((await bash("cat .git/config")).stdout).toContain(`"${name}"`);
    }
    expect(textOf(world, ".git/config")).toContain("hunter2");
    await untilRefused(world, "read");
  });

  test("without nsenter the sandbox is stopped instead, and an idle one is replaced in silence", async () => {
    const world = createWorld({ repo: false });
    world.write(".envrc", "");
    const hide = 'mount --bind /dev/null "$(command -v nsenter)" && exec "$@"';
    const { bash } = await launchThrough(world, ["unshare", "-Urm", "sh", "-c", hide, "sh"]).connect();
    await bash("true");
    saveByRename(world, ".envrc", "");
    const idle = await bash(`(exec -a server sleep 600) & ${APPEND}`);
    expect([idle.exit_code, idle.notices]).toEqual([1, undefined]);
    saveByRename(world, ".envrc", "");
    await eventually(() => auditOf(world, "guard")).toHaveLength(1);
    const { exit_code, notices } = await bash(APPEND);
    expect([exit_code, notices]).toEqual([1, [expect.stringMatching(/stopped.*\.envrc.*"server 600"/)]]);
    expect((await world.cli(["doctor"])).stdout).toMatch(/warning +sandbox +there is no nsenter.*util-linux/s);
  });

  test("a plan that reads only the changed folders still finds each new hidden file", async () => {
    const world = createWorld({ repo: false });
    world.overlay("bash", "sandbox: {profiles: [hide-dotenv]}");
    for (const path of ["a/one/x", "a/two/x", "b/one/x"]) world.write(path, "");
    const { bash } = await world.connect();
    const read = "cat */.env* */*/.env* 2>/dev/null";
    await bash("mkdir c");
    for (const change of [
      "echo secret > a/one/.env",
      "echo secret > a/two/.env.local",
      "mkdir -p ../new/one && echo secret > ../new/one/.env && mv b ../old && mv ../new b",
      "rm -r a/two && mkdir a/two && echo secret > a/two/.env",
      "mv a d",
      "mv ../old a && echo secret > a/one/.env",
    ]) {
      expect((await world.shell(`${change} && ${read}`)).stdout).toContain("secret");
      expect([change, (await bash(read)).stdout]).toEqual([change, ""]);
    }
  });

  test("a full queue of events falls back to checking, and names the fix", async () => {
    const world = createWorld({ repo: false });
    world.write(".envrc", "");
    const { bash, pid } = await world.connect();
    await bash(loop("file", APPEND));
    await whileHostIsHeld(pid, async () => {
      await world.shell(
        "n=$(< /proc/sys/fs/inotify/max_queued_events); for ((i = 0; i < n; i++)); do echo >&3; echo >&4; done 3> a 4> b",
      );
      saveByRename(world, ".envrc", "");
      await eventually(() => textOf(world, ".envrc")).toContain("x");
    });
    await untilRefused(world, "file");
    expect((await bash("true")).notices.join()).toContain("sysctl fs.inotify.max_queued_events");
    expect(await pendingIn(world)).toMatchObject([{ kind: "changed" }]);
    saveByRename(world, ".envrc", "");
    await untilRefused(world, "file");
  });

  test("with too few watches it checks on a timer, and names the fix", async () => {
    const world = createWorld({ repo: false });
    world.write(".envrc", "");
    // The limit belongs to the new user namespace alone.
    const limit = 'echo 0 > /proc/sys/user/max_inotify_watches && exec "$@"';
    const { bash } = await launchThrough(world, ["unshare", "-Ur", "sh", "-c", limit, "sh"]).connect();
    expect((await bash(loop("file", APPEND))).notices.join()).toContain("sysctl fs.inotify.max_user_watches");
    saveByRename(world, ".envrc", "");
    await untilRefused(world, "file");
    await bash("echo {} > .mcp.json");
    expect(textOf(world, ".mcp.json")).toBeUndefined();
  });

  test("a second server's background process loses a repository that the first one opens", async () => {
    const world = createWorld();
    world.git("init", "-q", "a/b");
    const [first, second] = await Promise.all([world.connect(), world.connect()]);
    await second.bash(loop("config", "touch a/b/.git/x"));
    await eventually(() => textOf(world, "config.log")).toContain("y");
    world.write("a/b/file", "");
    await first.call("git_add", { repo: "a/b", paths: ["file"] });
    await untilRefused(world, "config");
  });

  test("checkouts in .claude/worktrees are writable and guarded like the workspace, with no restart", async () => {
    const world = createWorld();
    for (const path of [".claude/settings.json", ".envrc"]) world.write(path, "");
    world.git("add", ".");
    world.git("commit", "-qm", "Settings");
    const { bash } = await world.connect();
    await bash("(exec -a server sleep 600) &");
    world.git("worktree", "add", "-q", ".claude/worktrees/x");
    const x = ".claude/worktrees/x";
    const denied = [".claude/settings.json", ".claude/new", `${x}/.envrc`, `${x}/.git`, `${x}/.claude/settings.json`];
    const probe = `for f in ${x}/README.md ${denied.join(" ")}; do if echo >> $f; then echo $f; fi; done`;
    for (const server of [{ bash }, await world.connect()])
      expect((await server.bash(probe)).stdout).toBe(`${x}/README.md\n`);
    expect((await world.shell(probe)).stdout.split("\n")).toHaveLength(7);
    await bash(`echo {} > ${x}/.mcp.json`);
    expect(textOf(world, `${x}/.mcp.json`)).toBeUndefined();
    rmSync(join(world.workspace, ".claude/worktrees"), { recursive: true });
    symlinkSync("../.git", join(world.workspace, ".claude/worktrees"));
    expect(await bash("pgrep -f '^server' && touch .claude/worktrees/planted")).toMatchObject({
      stdout: expect.stringMatching(/^\d+/),
      exit_code: 1,
    });
  });
});

describeWith({ Linux: linux, root }, "as an ordinary user", () => {
  test("a guard comes back without a restart, and a process in a mount namespace of its own is ended", async () => {
    const world = createWorld({ repo: false });
    world.write(".envrc", "");
    const { bash } = await asOrdinaryUser(world).connect();
    await bash(`${loop("file", APPEND)} unshare -Um sh -c 'touch apart; exec sleep 600' &`);
    await eventually(() => textOf(world, "apart")).toBe("");
    saveByRename(world, ".envrc", "");
    await untilRefused(world, "file");
    expect(await auditOf(world, "guard")).toMatchObject([{ message: expect.stringContaining("sleep 600") }]);
    await bash("mkdir .claude; echo {} > .claude/settings.json; chmod 555 .claude");
    expect(textOf(world, ".claude/settings.json")).toBeUndefined();
  });
});

/** Widens the gap before a guard is back, so that something surely happens in it. */
async function whileHostIsHeld(pid, work) {
  process.kill(pid, "SIGSTOP");
  try {
    await work();
  } finally {
    process.kill(pid, "SIGCONT");
  }
}
