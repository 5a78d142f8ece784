import { existsSync, symlinkSync } from "node:fs";
import { join } from "node:path";
import { afterAll, beforeAll, describe, expect, it } from "vitest";
import { docExample } from "../../support/doc-example.ts";
import { describeWith, hasProgram } from "../../support/requires.ts";
import { createWorld, writeFile } from "../../support/world.ts";

const ECHO = `
tools:
  - name: args
    summary: Print the arguments.
    input:
      text: { type: string, required: true, max: 60 }
      loud: { type: boolean, flag: --loud }
      count: { type: integer, min: 1, max: 9, default: 3, flag: --count= }
      mode: { type: enum, values: [fast, slow], flag: -m }
      id: { type: string, pattern: "[a-z]+" }
      files: { type: list, items: path }
    command: [printf, '<%s>', "{loud}", "{count}", "{mode}", "id={id}", "{{text}}", "{text}", "{files}"]
  - name: search
    summary: Search.
    input: { for: { type: string }, in: { type: string } }
    command: [grep, "-e{for}", "--", "{in}"]
  - { name: slow, summary: Sleep., command: [sleep, 60], timeout_ms: 200 }
  - { name: prose, summary: Print prose., command: [echo, hello], output: json }
  - { name: touch, summary: Write a file., command: [touch, made] }
sandbox: { read_paths: ["\${WORKSPACE}"] }`;

describeWith({ jq: hasProgram("jq") }, "a declared toolbox", () => {
  let world: ReturnType<typeof createWorld>;
  let session: Awaited<ReturnType<typeof world.connect>>;
  beforeAll(async () => {
    world = createWorld({ shared: true });
    writeFile(join(world.home, ".config/toolcrib/toolboxes/json/toolbox.yaml"), docExample("json/toolbox.yaml"));
    world.overlay("echo", ECHO);
    world.write("data/a.json", '{"items":[1,{"b":"}"}]}');
    session = await world.connect();
  });
  afterAll(() => world.dispose());

  it("lists the tool with its schema and annotations", () => {
    expect(session.tools.find(({ name }) => name === "json_query")).toMatchObject({
      inputSchema: { required: ["filter", "file"] },
      annotations: { readOnlyHint: true },
    });
  });

  it("parses one JSON document, and several as a list", async () => {
    const query = (filter) => session.call("json_query", { filter, file: "data/a.json" });
    expect(await query(".items[0]")).toMatchObject({ exit_code: 0, stdout: "1\n", value: 1 });
    expect((await query(".items[]")).value).toEqual([1, { b: "}" }]);
    expect(await query("nonsense(")).toMatchObject({ exit_code: 3, stderr: expect.stringContaining("error") });
    expect((await session.call("echo_prose")).value_error).toContain("not JSON");
  });

  it("makes bash refuse the binary and name the call", async () => {
    const { suggestions } = await session.fail("bash_run", { command: "jq .items a.json", cwd: "data" });
    expect(suggestions).toEqual([{ tool: "json_query", arguments: { filter: ".items", file: "data/a.json" } }]);
    const { message } = await session.fail("bash_run", { command: "jq -r .items data/a.json" });
    expect(message).toContain("json_query runs jq {filter} {file}");
  });

  it("masks the binary in bash", async () => {
    const command = "x=j; ${x}q -n 1";
    expect((await world.shell(command)).status).toBe(0);
    expect((await session.bash(command)).exit_code).not.toBe(0);
  });

  it("passes each value as one argument and through no shell", async () => {
    const input = { text: "a b; $(id) {id}", loud: true, mode: "slow", id: "x", files: ["-rf", "data/a.json"] };
    expect((await session.call("echo_args", input)).stdout).toBe(
      "<--loud><--count=3><-m><slow><id=x><{text}><a b; $(id) {id}><./-rf><data/a.json>",
    );
    expect((await session.call("echo_args", { text: "" })).stdout).toBe("<--count=3><{text}><>");
  });

  it("refuses a value that would be an option", async () => {
    const error = await session.fail("json_query", { filter: "--version", file: "data/a.json" });
    expect(error).toMatchObject({ code: "INVALID_ARGUMENT", message: expect.stringContaining('"filter"') });
  });

  it("refuses an empty value that would let its option swallow the next argument", async () => {
    expect((await world.exec("grep", ["-e", "--", "--version"])).stdout).toContain("grep");
    expect((await session.fail("echo_search", { for: "", in: "--version" })).message).toContain('"for" is empty');
    expect((await session.call("echo_search", { for: "hel", in: "README.md" })).stdout).toBe("hello\n");
  });

  it("names each bad field", async () => {
    const { message } = await session.fail("echo_args", { count: 10, mode: "x", id: "a1", extra: 1 });
    for (const name of ["text", "count", "mode", "id", "extra"]) expect(message).toContain(`"${name}"`);
  });

  it("confines a path to the workspace", async () => {
    symlinkSync("/etc/passwd", join(world.workspace, "link"));
    for (const file of ["../x", "/etc/passwd", "link"]) {
      expect((await session.fail("json_query", { filter: ".", file })).code).toBe("DENIED");
    }
    symlinkSync("README.md", join(world.workspace, "inner"));
    expect((await session.call("echo_args", { text: "", files: ["inner"] })).stdout).toContain("<inner>");
  });

  it("holds the command to its sandbox and its timeout", async () => {
    expect((await session.call("echo_touch")).exit_code).toBe(1);
    expect(existsSync(join(world.workspace, "made"))).toBe(false);
    expect((await world.shell("touch made")).status).toBe(0);
    expect((await session.call("echo_slow")).timed_out).toBe(true);
  });
});

describe("a bad declaration", () => {
  it.each([
    ['command: [echo, "{nme}"], input: { name: { type: string } }', 'Did you mean "name"'],
    ['command: ["{p}"], input: { p: { type: string } }', "cannot choose the program"],
    ['command: [echo, "--{p}"], input: { p: { type: string } }', "would choose the option"],
    ['command: [echo, "{p}"], input: { p: { type: integer, max: 1, default: 2 } }', "input.p.default"],
    ['command: [echo, "{p}"], input: { p: { type: string, requird: true } }', 'Did you mean "required"'],
  ])("is reported with its line: %s", async (keys, problem) => {
    const world = createWorld({ repo: false });
    world.overlay("bad", `tools:\n  - { name: t, summary: s, ${keys} }`);
    const { status, stderr } = await world.cli(["check"]);
    expect(status).toBe(2);
    expect(stderr).toContain("toolbox.yaml:3");
    expect(stderr).toContain(problem);
  });
});
