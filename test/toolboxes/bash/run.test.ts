import fc from "fast-check";
import { afterAll, beforeAll, expect, test } from "vitest";
import { descendants } from "../../support/processes.ts";
import { linux } from "../../support/requires.ts";
import { createWorld } from "../../support/world.ts";

let world: ReturnType<typeof createWorld>;
let server: Awaited<ReturnType<typeof world.connect>>;
beforeAll(async () => {
  world = createWorld({ shared: true });
  server = await world.connect();
});
afterAll(() => world.dispose());

const sleepers = (seconds) => descendants(server.pid).filter(({ command }) => command === `sleep ${seconds}`).length;

test.each([
  "echo $0 $# $-; exit 3",
  "nosuchcommand",
  "cat; echo done",
  "echo a; echo b >&2; false",
  "trap -p; yes | head -1",
  "echo \"$BASH_EXECUTION_STRING\" 'é'",
  "-x",
])("%j behaves as under bash -c", async (script) => {
  const { status, stdout, stderr } = await world.exec("bash", ["--norc", "-c", "--", script]);
  expect(await server.bash(script)).toMatchObject({ exit_code: status, stdout, stderr });
});

test("any text reaches bash unchanged, in a UTF-8 locale and in C", async () => {
  const plain = await createWorld({ env: { LANG: "C" } }).connect();
  const unit = fc.oneof(fc.constantFrom(..."'\\\n\u0001\u007f $`!aF"), fc.string({ unit: "binary", maxLength: 1 }));
  const texts = fc.string({ unit, maxLength: 30 }).filter((text) => !text.includes("\0"));
  const arrives = async (text) => {
    const command = `printf %s "$BASH_EXECUTION_STRING"; exit\n: '${text.replaceAll("'", "'\\''")}'`;
    for (const { bash } of [server, plain]) expect((await bash(command)).stdout).toBe(command);
  };
  await fc.assert(fc.asyncProperty(texts, arrives), { seed: 1, numRuns: 100 });
});

test("stdin, cwd and /dev/stderr work, and nothing carries over", async () => {
  await server.bash("mkdir -p sub; cd sub; export A=1");
  expect((await server.bash("pwd; echo $A")).stdout).toBe(`${world.workspace}\n\n`);
  expect(await server.bash("cat >/dev/stderr; pwd", { stdin: "in", cwd: "sub" })).toMatchObject({
    stderr: "in",
    stdout: `${world.workspace}/sub\n`,
  });
  expect((await server.fail("bash_run", { command: "pwd", cwd: ".." })).code).toBe("DENIED");
});

test("a syntax error gives its position and runs nothing", async () => {
  expect(await server.fail("bash_run", { command: "touch early\nif true; then" })).toMatchObject({
    code: "INVALID_ARGUMENT",
    message: expect.stringContaining("line 2"),
  });
  expect((await server.bash("test -e early")).exit_code).toBe(1);
});

test("a call ends with its shell, though a background child holds the pipe", async () => {
  expect((await server.bash("(sleep 0.2; echo late; exec sleep 701) & echo now")).stdout).toContain("now");
  await expect.poll(() => sleepers(701)).toBe(1);
  expect((await server.bash("echo next")).stdout).toBe("next\n");
});

test("a timeout ends the whole tree and keeps the output so far", async () => {
  const daemon = linux ? "(setsid sleep 702 &);" : "";
  const result = await server.bash(`trap '' TERM; echo so far; ${daemon} sleep 702 & sleep 702`, { timeout_ms: 2000 });
  expect(result).toMatchObject({ timed_out: true, stdout: "so far\n" });
  await expect.poll(() => sleepers(702)).toBe(0);
});

test("a cancellation ends the whole tree", async () => {
  const abort = new AbortController();
  const call = server.raw("bash_run", { command: "sleep 703 & sleep 703" }, { signal: abort.signal }).catch(() => {});
  await expect.poll(() => sleepers(703)).toBe(2);
  abort.abort();
  await call;
  await expect.poll(() => sleepers(703)).toBe(0);
});

test("long output keeps its head and tail, counts the rest, and names a file that holds it", async () => {
  const whole = (await world.shell("seq 100000")).stdout;
  const { stdout, truncated, stdout_file } = await server.bash("seq 100000");
  const [head, dropped, tail] = stdout.split(/\n\[… (\d+) characters dropped.*\]\n/);
  expect([truncated, stdout.length <= 30_000, whole.startsWith(head), whole.endsWith(tail)]).toEqual([
    true,
    true,
    true,
    true,
  ]);
  expect(head.length + Number(dropped) + tail.length).toBe(whole.length);
  expect((await server.bash(`sed -n 50000p ${stdout_file}`)).stdout).toBe("50000\n");
});

test("600 MB on one line, split characters and bad bytes all give well-formed text", async () => {
  const huge = await server.bash("head -c 600000000 /dev/zero | tr '\\0' x", { wait_ms: 55_000 });
  expect(huge.stdout).toMatch(/5999\d{5} characters dropped/);
  const { stdout } = await server.bash(
    "printf '\\377\\360\\237'; sleep 0.1; printf '\\230\\200'; yes 😀 | head -50000 | tr -d '\\n'",
  );
  expect([stdout.slice(0, 3), stdout.isWellFormed()]).toEqual(["\ufffd😀", true]);
});

test("a script of 1 MiB runs, and a larger or absurdly nested one is refused", async () => {
  const padding = ": filler\n".repeat(116_000);
  expect((await server.bash(`${padding}echo end`)).stdout).toBe("end\n");
  expect((await server.fail("bash_run", { command: `${padding}git status` })).code).toBe("CANONICAL_ROUTED");
  expect((await server.fail("bash_run", { command: padding + padding })).message).toContain("1 MiB");
  const order = [];
  const nested = server
    .fail("bash_run", { command: `${"$(".repeat(300_000)}${")".repeat(300_000)}` })
    .finally(() => order.push("nested"));
  await server.bash("true").finally(() => order.push("other"));
  expect([(await nested).message, order]).toEqual([expect.stringContaining("nested too deeply"), ["other", "nested"]]);
});

test("scripts that are parsed off the main thread each get their own verdict, in turn and at once", async () => {
  const run = (last) => server.raw("bash_run", { command: `${": $((1))\n".repeat(20)}${last}` });
  const lasts = ["echo a", "git status", "echo b", "git log", "echo c"];
  const inTurn = [];
  for (const last of lasts) inTurn.push(await run(last));
  for (const results of [inTurn, await Promise.all(lasts.map(run))]) {
    expect(
      results.map(
        (result) => result.structuredContent?.stdout ?? result._meta["toolcrib/error"].script.split("\n").at(-1),
      ),
    ).toEqual(["a\n", "git_query -- status", "b\n", "git_query -- log", "c\n"]);
  }
});

test("a mask gives the same advice to an indirect caller, with the grant", async () => {
  const { exit_code, stderr, denials } = await server.bash('tool=git; "$tool" add .');
  expect([exit_code, stderr, denials[0].grant]).toEqual([
    126,
    expect.stringContaining("git_*"),
    "toolcrib grant bash git-indirect --here",
  ]);
});

test("a script that kills its parent gets a clear error, and the next call works", async () => {
  expect((await server.fail("bash_run", { command: "kill -9 $PPID; sleep 5" })).message).toContain("killed");
  expect((await server.bash("echo ok")).stdout).toBe("ok\n");
});

test("explain --jsonl answers one line for each line", async () => {
  const input = `${["touch x", "git status", "if"].map((script) => JSON.stringify({ script })).join("\n")}\nnot json\n`;
  const lines = (await world.cli(["explain", "--jsonl"], { input })).stdout
    .trim()
    .split("\n")
    .map((line) => JSON.parse(line));
  expect(lines.map(({ verdict }) => verdict)).toEqual(["allow", "refuse", "invalid", "invalid"]);
  expect(lines[1]).toMatchObject({ binaries: ["git"], suggestions: [{ tool: "git_status" }] });
});
