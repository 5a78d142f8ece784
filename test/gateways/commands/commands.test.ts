import { existsSync, readFileSync } from "node:fs";
import { join } from "node:path";
import { afterAll, beforeAll, describe, expect, it } from "vitest";
import { createWorld } from "../../support/world.ts";

const DEMO = `canonical_for: [od]
tools:
  - {name: say, summary: Print the words., input: {args: {type: list}, times: {type: integer, flag: -n}, loud: {type: boolean, flag: -l}, the_text: {type: string, flag: -t}},
     command: [printf, '<%s>', '{times}', '{loud}', '{the_text}', '{args}']}
  - {name: show, summary: Print a file., tags: [read-only], input: {file: {type: path, required: true}}, command: [cat, '{file}']}
  - {name: endless, summary: Never stop., command: ['yes']}
  - {name: fail, summary: Fail., command: [sh, -c, 'echo out; echo err >&2; exit 7']}
  - {name: dump, summary: Dump a file., input: {file: {type: path, required: true}}, command: [od, -c, '{file}']}`;

describe("a tool as a command in a script", () => {
  let world: ReturnType<typeof createWorld>;
  let agent: Awaited<ReturnType<typeof world.connect>>;
  const audit = () =>
    readFileSync(join(world.home, ".local/state/toolcrib/audit.jsonl"), "utf8")
      .trim()
      .split("\n")
      .map((line) => JSON.parse(line));
  beforeAll(async () => {
    world = createWorld({ shared: true });
    world.overlay("demo", DEMO);
    world.write("sub/a.txt", "inner\n");
    world.write("a.txt", "outer\n");
    agent = await world.connect();
  });
  afterAll(() => world.dispose());

  it.each([
    ["demo_say --times 3 --loud --the-text 'a b' -- x 'y z'", "<-n><3><-l><-t><a b><x><y z>"],
    ["demo_say --the_text=a --args x --args y --loud=false", "<-t><a><x><y>"],
    ["printf 'two\\nlines' | demo_say --the-text -", "<-t><two\nlines>"],
    ["m='it'\\''s $x'; demo_say --the-text \"$m\"", "<-t><it's $x>"],
    ["printf 'a\\nb\\n' | xargs demo_say --", "<a><b>"],
    ["find sub -name a.txt -exec demo_show --file {} \\;", "inner\n"],
    ["timeout 20 demo_show --file a.txt", "outer\n"],
    ["cd sub && demo_show --file a.txt", "inner\n"],
    ["f() { demo_say -- \"$@\"; }; f a b; bash -c 'demo_say -- c'", "<a><b><c>"],
    ["demo_show --file a.txt --json | jq -c '[.exit_code, .stdout]'", '[0,"outer\\n"]\n'],
    ["demo_show --quiet --file a.txt", ""],
    ["git_status --json | jq -r .branch", "main\n"],
    ["command -v bash_run job_list || echo none", "none\n"],
  ])("%s", async (script, stdout) => {
    expect(await agent.bash(script)).toMatchObject({ stdout, stderr: "", exit_code: 0 });
  });

  it("has the tool's exit code and both streams, and an error goes to stderr alone", async () => {
    expect(await agent.bash("demo_fail")).toMatchObject({ stdout: "out\n", stderr: "err\n", exit_code: 7 });
    expect(await agent.bash("demo_say --tmes 3")).toMatchObject({
      stdout: "",
      stderr: expect.stringMatching(/^INVALID_ARGUMENT: .*Did you mean "--times"/),
      exit_code: 2,
    });
    expect((await agent.bash("git_commit --help")).stdout).toMatch(/^Usage: git_commit.*--message string/s);
  });

  it("passes any bytes whole to a slow reader, and ends when the reader closes", async () => {
    const script =
      "head -c 30000000 /dev/urandom >big; demo_show --file big | { sleep 1; cmp - big; } && echo same; rm big";
    expect(await agent.bash(script)).toMatchObject({ stdout: "same\n", stderr: "" });
    expect(await agent.bash('demo_endless | head -1; echo "${PIPESTATUS[0]}"')).toMatchObject({
      stdout: "y\n141\n",
      stderr: "",
    });
    await expect.poll(() => audit().find(({ tool }) => tool === "demo_endless")?.outcome).toBe("CANCELLED");
  });

  it("never takes the workspace for a folder that the tool cannot reach, or for an empty word", async () => {
    world.write("README.md", "unsaved\n");
    const results = [];
    for (const script of [
      "mkdir -p /tmp/x && cd /tmp/x && git_reset --mode hard",
      "mkdir /tmp/gone && cd /tmp/gone && rmdir /tmp/gone && git_reset --mode hard",
      'git_reset --mode hard --ref "$unset"',
      "cd /tmp && demo_show --file a.txt",
      "cd /tmp && demo_fail",
    ])
      results.push(await agent.bash(script));
    expect(results.filter(({ exit_code, stdout }) => exit_code === 0 || stdout)).toEqual([]);
    expect(readFileSync(join(world.workspace, "README.md"), "utf8")).toBe("unsaved\n");
    expect(await agent.bash("cd sub && demo_say -- x")).toMatchObject({
      stdout: "<x>",
      notices: [expect.stringContaining("top of the workspace")],
    });
  });

  it("is audited under the call whose script ran it", async () => {
    await agent.bash("demo_say -- audited");
    const [inner, outer] = audit().slice(-2);
    expect(inner).toMatchObject({
      tool: "demo_say",
      arguments: { args: ["audited"] },
      via: "script",
      parent_id: outer.call_id,
    });
    expect(outer).toMatchObject({ tool: "bash_run", call_id: expect.stringMatching(/./) });
  });

  it("is cancelled with its script", async () => {
    const { job_id } = await agent.bash("demo_endless | { read -r first; echo reading; sleep 600; }", {
      background: true,
    });
    await expect.poll(async () => (await agent.call("job_wait", { job_id, wait_ms: 100 })).stdout).toBe("reading\n");
    const before = audit().length;
    await agent.call("job_stop", { job_id });
    await expect
      .poll(
        () =>
          audit()
            .slice(before)
            .find(({ tool }) => tool === "demo_endless")?.outcome,
      )
      .toBe("CANCELLED");
  });

  it("is denied to a program that the script only starts, and with other arguments than the script wrote", async () => {
    world.write("install.sh", '#!/bin/sh\ngit_branch --name "$@"\n', 0o755);
    const denied = async (script) => (await agent.bash(script)).stderr;
    expect(await denied("./install.sh one")).toMatch(/^DENIED: .*does not name it/);
    expect(await denied("./install.sh two; git_branch --name mine")).toMatch(/^DENIED: .*other arguments/);
    expect(await denied('./install.sh three --force; false && git_branch --name "$x"')).toMatch(/other arguments/);
    expect(world.git("branch", "--format=%(refname:short)")).toBe("main\nmine");
    // The control: the same program gets through with the very words that the script wrote.
    expect(await denied("./install.sh four; false && git_branch --name four")).toBe("");
    expect(world.git("branch", "--list", "four")).toContain("four");
  });

  it("is denied to a process that has outlived its call, while a later script names the same command", async () => {
    await agent.bash(
      "(until [ -e /tmp/go ]; do sleep 0.05; done; git_branch --name late 2>/tmp/e; mv /tmp/e /tmp/said) >/dev/null 2>&1 &",
    );
    const { stdout } = await agent.bash(
      "touch /tmp/go; until [ -e /tmp/said ]; do sleep 0.05; done; cat /tmp/said; false && git_branch --name late",
    );
    expect([stdout, world.git("branch", "--list", "late")]).toEqual([expect.stringMatching(/^DENIED: .* is over/), ""]);
  });

  it("stands in for another toolbox's binary, in the script's own folder", async () => {
    const { script, suggestions } = await agent.fail("bash_run", { command: "cd sub && od -c a.txt | wc -l" });
    expect(script).toBe("cd sub && demo_dump --file a.txt | wc -l");
    expect(suggestions).toEqual([{ tool: "bash_run", arguments: { command: script } }]);
    expect((await agent.bash(script)).stdout).toBe("2\n");
    expect(await agent.fail("bash_run", { command: "echo x | od -c a.txt" })).not.toHaveProperty("script");
  });

  it("obeys --read-only", async () => {
    const reader = await world.connect({ args: ["--read-only"] });
    expect(await reader.bash("demo_show --file a.txt; git_branch --name ro")).toMatchObject({
      stdout: "outer\n",
      stderr: expect.stringMatching(/^DENIED: .*read-only/),
    });
    expect(existsSync(join(world.workspace, ".git/refs/heads/ro"))).toBe(false);
  });

  it("is all that a lean server needs to list", async () => {
    const lean = await world.connect({ args: ["--lean"] });
    expect(lean.tools.filter(({ name }) => !/^(bash|job)_/.test(name))).toEqual([]);
    expect(JSON.stringify(lean.tools).length).toBeLessThan(4000);
    expect((await lean.bash("ls $TOOLCRIB_BIN")).stdout).toMatch(/demo_say.*git_status/s);
    expect((await lean.fail("bash_run", { command: "od -c a.txt" })).suggestions).toEqual([
      { tool: "bash_run", arguments: { command: "demo_dump --file a.txt" } },
    ]);
  });

  it("takes the same flags in toolcrib call", async () => {
    const call = (...words) => world.cli(["call", "demo_say", ...words], { input: "piped" });
    expect((await call("--times", "3", "--the-text", "-", "--workspace", ".", "--", "x")).stdout).toContain(
      "<-n><3><-t><piped><x>",
    );
    expect(JSON.parse((await call("--json", "--loud")).stdout).stdout).toBe("<-l>");
    expect((await call("--help")).stdout).toContain("Usage: demo_say");
    expect(await call("--times", "many")).toMatchObject({ status: 2, stderr: expect.stringContaining('"times"') });
  });

  it("works on a network that is open or denied, and for a toolbox that came later", async () => {
    for (const network of ["open", "deny"]) {
      world.overlay("bash", `sandbox: {network: ${network}}`);
      world.overlay(network, "tools: [{name: hi, summary: Greet., command: [echo, hi]}]");
      expect((await agent.bash(`${network}_hi`)).stdout).toBe("hi\n");
    }
  });
});
