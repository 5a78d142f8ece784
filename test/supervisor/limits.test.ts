import { readFileSync, statSync } from "node:fs";
import { join } from "node:path";
import { afterAll, beforeAll, expect, test } from "vitest";
import { copyForUser } from "../support/own-copy.ts";
import { describeWith, hasProgram, linux, root } from "../support/requires.ts";
import { createWorld, writeFile } from "../support/world.ts";

const LIMITS = "sandbox: {limits: {memory_mb: 120, processes: 40, file_mb: 2}}";
/** Each hog is small and ends by itself. */
const python = (code) => `python3 -c 'import mmap, os, time\n${code}'`;
const hold = (mb, seconds = 20) =>
  python(`x = b"x" * (${mb} << 20); print("held", flush=True); time.sleep(${seconds})`);
const sleepers = (count, seconds = 20, prefix = "") => `for i in $(seq ${count}); do ${prefix} sleep ${seconds} & done`;

describeWith({ linux, python3: hasProgram("python3") }, "under small limits", () => {
  let world: ReturnType<typeof createWorld>;
  let agent: Awaited<ReturnType<typeof world.connect>>;
  const sandboxId = async () =>
    (await agent.bash("cat /dev/shm/id 2>/dev/null || echo $RANDOM$RANDOM | tee /dev/shm/id")).stdout;
  beforeAll(async () => {
    world = createWorld({ shared: true });
    world.overlay("bash", LIMITS);
    agent = await world.connect();
  });
  afterAll(() => world.dispose());

  test.each([
    ["memory_mb", "one process", (seconds) => `${hold(200, seconds)}; echo survived`],
    [
      "memory_mb",
      "several together",
      (seconds) => `for i in 1 2 3; do ${hold(60, seconds)} & done; wait; echo survived`,
    ],
    [
      "memory_mb",
      "shared pages",
      (seconds) =>
        `${python(`m = mmap.mmap(-1, 200 << 20)\nfor i in range(200): m.write(b"x" * (1 << 20))\ntime.sleep(${seconds})`)}; echo survived`,
    ],
    ["processes", "plain children", (seconds) => `${sleepers(100, seconds)}; wait; echo survived`],
    [
      "processes",
      "with own sessions and no mark",
      (seconds) => `${sleepers(100, seconds, "env -i setsid")}; wait; echo survived`,
    ],
    [
      "processes",
      "a bounded fork bomb",
      (seconds) => `f() { (($1)) && { f $(($1-1)) & f $(($1-1)); }; sleep ${seconds}; }; f 6; echo survived`,
    ],
    ["file_mb", "by a signal", () => "head -c 5M /dev/zero > big && echo survived"],
    ["file_mb", "by an error", () => `${python('open("big", "wb").write(b"x" * (5 << 20))')} && echo survived`],
    ["file_mb", "with its status lost", () => "head -c 5M /dev/zero > big && echo survived; true"],
  ])("%s ends the call and the toolbox lives on: %s", async (key, _, script) => {
    const before = await sandboxId();
    const { structuredContent: result, content } = await agent.raw("bash_run", { command: script(20) });
    expect(result.stdout).not.toContain("survived");
    expect(result.denials[0]).toMatchObject({ kind: "limit", target: key });
    expect(content[0].text).toContain(`sandbox.limits.${key}`);
    expect(await sandboxId()).toBe(before);
    expect((await world.shell(script(0.1))).stdout).toContain("survived");
  });

  test("file_mb is named when a pipeline hides the writer's end, and only by that call", async () => {
    const script = "head -c 5M /dev/zero | tee piped 2>/dev/null | wc -c >/dev/null";
    const { exit_code, denials } = await agent.bash(script);
    expect([exit_code, denials]).toMatchObject([0, [{ target: "file_mb", message: expect.stringContaining("piped") }]]);
    expect((await agent.bash("wc -c piped; head -c 1M /dev/zero | tee small | wc -c")).denials).toBeUndefined();
    expect((await world.shell(`${script}; wc -c < piped`)).stdout.trim()).toBe(String(5 << 20));
  });

  test("reserved addresses, pages shared by forks and threads are not held against it", async () => {
    const scripts = [
      python("m = mmap.mmap(-1, 1 << 40, flags=mmap.MAP_PRIVATE, prot=0); time.sleep(0.3)"),
      python('x = b"x" * (60 << 20); os.fork(); os.fork(); time.sleep(0.5)'),
      python("import threading\nfor i in range(100): threading.Thread(target=time.sleep, args=[0.5]).start()"),
      "node -e 'new WebAssembly.Memory({initial: 1}); setTimeout(() => {}, 300)'",
      "echo EFBIG",
    ];
    for (const script of scripts) {
      const result = await agent.bash(script);
      expect([result.exit_code, result.denials, result.notices], script).toEqual([0, undefined, undefined]);
    }
  });

  test("what earlier calls left counts, and a job that sat still is spared and not blamed", async () => {
    const { job_id } = await agent.bash(`${hold(70)} > state & until [ -e done ]; do sleep 0.05; done; kill $!`, {
      background: true,
    });
    await agent.bash("until grep -qs held state; do sleep 0.05; done; sleep 0.3");
    expect((await agent.bash(hold(60))).denials[0].target).toBe("memory_mb");
    world.write("done", "");
    const job = await agent.call("job_wait", { job_id });
    expect([job.exit_code, job.denials]).toEqual([0, undefined]);
    expect((await agent.bash(hold(60, 0.3))).exit_code).toBe(0);
  });

  test("a leftover that runs away between calls is ended, and the next call hears of it", async () => {
    await agent.bash(`(until [ -e go ]; do sleep 0.05; done; echo $BASHPID > go; ${hold(200)}) >/dev/null 2>&1 &`);
    world.write("go", "");
    const result = await agent.bash("until [ -s go ]; do sleep 0.05; done; tail --pid=$(cat go) -s 0.05 -f /dev/null");
    expect(result).toMatchObject({ exit_code: 0, notices: [expect.stringMatching(/memory_mb.*background.*python3/)] });
  });

  test("the shell can neither raise a limit nor get past it by stopping its toolbox", async () => {
    expect((await agent.bash("ulimit -f unlimited || ulimit -Hf 9999")).exit_code).toBe(1);
    expect((await agent.bash("grep 'file size' /proc/1/limits")).stdout).toMatch(/Max file size +2097152 +2097152/);
    // Process 2 is the toolbox. It is resumed from another session once the script has gone.
    const resume = `env -i setsid -f sh -c "tail --pid=$$ -s 0.05 -f /dev/null; kill -CONT 2"`;
    const result = await agent.bash(
      `echo ended > outcome; ${resume}; kill -STOP 2; ${hold(200, 5)}; echo survived > outcome`,
    );
    expect([result.denials[0].target, readFileSync(join(world.workspace, "outcome"), "utf8")]).toEqual([
      "memory_mb",
      "ended\n",
    ]);
  });

  test("files in /dev/shm count, and only a restart frees them", async () => {
    const fill = "for i in $(seq 150); do head -c 1M /dev/zero > /dev/shm/$i; done; sleep 20";
    expect((await agent.fail("bash_run", { command: fill })).message).toMatch(/sandbox\.limits\.memory_mb.*\/dev\/shm/);
    expect((await agent.bash("ls /dev/shm")).stdout).toBe("");
  });

  test("the command in the denial raises the limit for the next call, and revoke takes it back", async () => {
    const script = "head -c 3M /dev/zero > big";
    const { grant } = (await agent.bash(script)).denials[0];
    expect(statSync(join(world.workspace, "big")).size).toBe(2 << 20);
    expect(
      (
        await world.cli(
          grant
            .split(" ")
            .slice(1)
            .map((word) => word.replaceAll("'", "")),
        )
      ).status,
    ).toBe(0);
    expect((await agent.bash(script)).exit_code).toBe(0);
    await world.cli(["revoke", "bash", "--limit", "file_mb"]);
    expect(Number((await agent.bash("ulimit -f")).stdout)).toBeGreaterThanOrEqual(1 << 20);
  });
});

describeWith({ linux }, "limits", () => {
  test("the defaults let a sizeable job through", async () => {
    const { bash } = await createWorld().connect();
    const result = await bash(
      `${sleepers(200, 0.5)}; node -e 'Buffer.alloc(300 << 20, 1)' && truncate -s 1G big; wait`,
    );
    expect([result.exit_code, result.stderr, result.denials]).toEqual([0, "", undefined]);
  });

  test("overlays merge by key, a profile fills in what no manifest sets, and check shows each source", async () => {
    const world = createWorld();
    const profile = writeFile(
      join(world.home, ".config/toolcrib/profiles/big.yaml"),
      "limits: {memory_mb: 9, processes: 99}",
    );
    const user = world.overlay("bash", "sandbox:\n  profiles: [big]\n  limits: {memory_mb: 500, file_mb: 5}");
    const flag = writeFile(join(world.root, "more/bash/toolbox.yaml"), "name: bash\nsandbox: {limits: {file_mb: 7}}");
    const check = (...args) => world.cli(["check", "--toolboxes", join(world.root, "more"), ...args]);
    expect((await check()).stdout).toContain("memory_mb: 500, processes: 99, file_mb: 7");
    const { grants } = JSON.parse((await check("--json")).stdout).toolboxes.find(({ name }) => name === "bash");
    expect(grants.filter(({ key }) => key.startsWith("limits")).map(({ source }) => source)).toEqual([
      `${user}:4`,
      profile,
      `${flag}:2`,
    ]);
  });

  test.each([
    ["{memory_mb: 2GB}", "whole number"],
    ["{processes: 0}", "at least 1"],
    ["{memory: 5}", 'Did you mean "memory_mb"'],
  ])("%s is refused", async (limits, advice) => {
    const world = createWorld({ repo: false });
    const file = world.overlay("bash", `sandbox: {limits: ${limits}}`);
    expect((await world.cli(["check"])).stderr).toMatch(new RegExp(`${file}:2: .*${advice}`));
  });

  // A stand-in, since a real user manager would put the test in the machine's own cgroups.
  test.each([
    ["takes every property", "", true, true],
    ["is too old for OOMPolicy", "*OOMPolicy*", true, false],
    ["fails", "*", false, false],
  ])("with a user's systemd that %s, the sandbox starts", async (_, refused, scoped, hasPolicy) => {
    const world = createWorld({ repo: false });
    writeFile(join(world.root, "run/systemd/private"), "");
    const script = `case "$*" in ${refused || "''"}) exit 1;; esac\necho "$*" > ${world.root}/asked\nwhile [ "\${1#--}" != "$1" ]; do shift; done; exec "$@"`;
    writeFile(join(world.root, "bin/systemd-run"), `#!/bin/sh\n${script}`, 0o755);
    const asked = writeFile(join(world.root, "asked"), "");
    Object.assign(world.env, { XDG_RUNTIME_DIR: join(world.root, "run"), PATH: `${world.root}/bin:${world.env.PATH}` });
    world.overlay("bash", LIMITS);
    const { bash } = await world.connect();
    expect((await bash("ulimit -f; cat /proc/1/environ")).stdout).toBe("2048\n");
    const words = readFileSync(asked, "utf8");
    expect([/^--user --scope .*MemoryMax=376M .*TasksMax=4352 /.test(words), words.includes("OOMPolicy")]).toEqual([
      scoped,
      hasPolicy,
    ]);
    expect((await bash(`${sleepers(100)}; wait`)).denials[0].target).toBe("processes");
  });
});

describeWith({ linux, root }, "for an ordinary user", () => {
  test("the watchdog acts, and the kernel bounds tasks too", async () => {
    const world = createWorld({ repo: false });
    world.overlay("bash", LIMITS);
    const { node, cli } = copyForUser(world, { folder: world.home });
    const command = `ulimit -Hu; ${hold(200)}`;
    const args = [cli, "call", "bash_run", JSON.stringify({ command })];
    const { stdout } = await world.exec(node, args, { uid: 65534, gid: 65534 });
    expect(stdout).toMatch(/^4352\n.*sandbox\.limits\.memory_mb/s);
  });
});
