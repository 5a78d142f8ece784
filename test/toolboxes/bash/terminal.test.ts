import { readFileSync } from "node:fs";
import { afterAll, beforeAll, expect, test } from "vitest";
import { describeWith, hasProgram, linux } from "../../support/requires.ts";
import { createWorld } from "../../support/world.ts";

describeWith({ linux, script: hasProgram("script"), python3: hasProgram("python3") }, "a terminal", () => {
  let world: ReturnType<typeof createWorld>;
  let agent: Awaited<ReturnType<typeof world.connect>>;
  const onTerminal = (command, more = {}) => agent.bash(command, { tty: true, ...more });
  const start = async (command) => {
    const { job_id, stdout } = await onTerminal(command, { background: true });
    let unread = stdout;
    /** Sends keys, and reads until the text ends as expected or the job does. */
    const send = async (input, ending?) => {
      let result = await agent.call("job_wait", { job_id, input, wait_ms: 0 });
      let text = unread + result.stdout;
      unread = "";
      while (result.running && !(ending && text.endsWith(ending))) {
        result = await agent.call("job_wait", { job_id, wait_ms: 100 });
        text += result.stdout;
      }
      return { ...result, stdout: text };
    };
    return { job_id, send };
  };
  beforeAll(async () => {
    world = createWorld({ shared: true });
    agent = await world.connect();
  });
  afterAll(() => world.dispose());

  test("all three streams are a terminal with a size, and without tty none is", async () => {
    const command = "for n in 0 1 2; do test -t $n && echo $n; done; stty size </dev/tty; echo $TERM >&2; exit 3";
    expect(await onTerminal(command)).toMatchObject({ stdout: "0\n1\n2\n40 120\nxterm-256color\n", exit_code: 3 });
    expect((await agent.bash(command)).stdout).toBe("");
  });

  test.each([
    ["colours and titles", String.raw`printf '\e]0;title\a\e[1;31mred\e[0m é漢\n'`, "red é漢\n"],
    ["a progress line", String.raw`for n in 10 50 100; do printf '\r%s%%' $n; sleep 0.1; done; echo`, "100%\n"],
    ["lines drawn again", String.raw`printf 'a: wait\nb: wait\n\e[2A\e[Ka: ok\n\e[Kb: ok\n'`, "a: ok\nb: ok\n"],
    ["a full-screen program", String.raw`printf 'one\n\e[?1049hpage\e[?1049ltwo\n'`, "one\ntwo\n"],
    ["a line wider than the screen", "printf 'word %.0s' {1..100}; echo end", `${"word ".repeat(100)}end\n`],
    ["no last newline", "printf abc", "abc"],
    ["no output", "true", ""],
  ])("%s reads as a person sees it", async (_, command, seen) => {
    expect((await onTerminal(command)).stdout).toBe(seen);
  });

  test("long output loses no line, and is capped like any other", async () => {
    const { truncated, stdout, stdout_file } = await onTerminal("seq 20000");
    expect([truncated, stdout.length <= 30_000]).toEqual([true, true]);
    expect(readFileSync(stdout_file, "utf8")).toBe((await world.shell("seq 20000")).stdout);
  });

  test("a REPL takes lines and Ctrl-C, and each wait returns only what is new", async () => {
    const { send } = await start("python3 -q");
    expect((await send("", ">>> ")).stdout).toBe(">>> ");
    expect((await send("6 * 7\n", ">>> ")).stdout).toBe("6 * 7\n42\n>>> ");
    await send("import time; print('a' + 'sleep'); time.sleep(600)\n", "asleep\n");
    expect((await send("\u0003", ">>> ")).stdout).toContain("KeyboardInterrupt");
    expect(await send("exit(4)\n")).toMatchObject({ running: false, exit_code: 4 });
  });

  test("Ctrl-C ends a script, and a password is not shown", async () => {
    const { send } = await start("read -rsp 'Password: ' word; echo; echo ${#word}; sleep 600");
    await send("", "Password: ");
    expect((await send("hunter2\n", "7\n")).stdout).toBe("\n7\n");
    expect((await send("\u0003")).exit_code).toBe(130);
  });

  test("a call that stops at a prompt becomes a job that takes keys", async () => {
    const { job_id, ...first } = await onTerminal("read -rp 'Name: ' name; read -rp \"Sure, $name? \"");
    expect(first).toMatchObject({ running: true, stdout: "Name: " });
    expect((await agent.call("job_wait", { job_id, input: "Ann\n" })).stdout).toBe("Ann\nSure, Ann? ");
    expect(await agent.call("job_wait", { job_id, close_input: true })).toMatchObject({ exit_code: 1 });
  });

  test("a job shows a redrawn line once, and a full-screen program's page", async () => {
    const draw = String.raw`stty -echo; printf 'top\n1%%'; read; printf '\r2%%\r3%%'; read; printf '\e[?1049h\e[Hmenu'; read`;
    const { job_id, send } = await start(draw);
    await send("", "1%");
    expect((await send("\n", "3%")).stdout).toBe("3%");
    expect((await send("\n", "menu")).stdout).toBe("menu");
    expect(await agent.call("job_stop", { job_id })).toMatchObject({ stopped: true });
  });

  test("a program that asks where the cursor is gets its answer", async () => {
    const command = String.raw`stty -echo; printf 'ab\e[6n'; read -rd R place; echo " $(cut -c3- <<<$place)"`;
    expect((await onTerminal(command)).stdout).toBe("ab 1;3\n");
  });

  test("stdin is typed and then ends, as does the input of a caller that can send no keys", async () => {
    expect((await onTerminal("wc -l; cat; echo over", { stdin: "a\nb\n" })).stdout).toBe("a\nb\n2\nover\n");
    const { stdout } = await world.cli(["call", "bash_run", '{"command":"read x || echo ended","tty":true}']);
    expect(stdout).toContain("ended");
  });

  test("a timeout keeps the screen and ends every process", async () => {
    const result = await onTerminal("echo begun; trap '' HUP; sleep 6017", { timeout_ms: 3000 });
    expect(result).toMatchObject({ timed_out: true, stdout: "begun\n", stderr: "" });
    expect((await agent.bash("pgrep -xf 'sleep 6017'")).stdout).toBe("");
  });

  test("owned binaries are refused, and commands work", async () => {
    expect((await agent.fail("bash_run", { command: "git log", tty: true })).code).toBe("CANONICAL_ROUTED");
    expect((await onTerminal("git_query -- log --format=%s")).stdout).toBe("First\n");
  });
});
