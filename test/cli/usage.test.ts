import { execFileSync } from "node:child_process";
import { readFileSync } from "node:fs";
import { join } from "node:path";
import { parse, quote } from "shell-quote";
import { describe, expect, it } from "vitest";
import { describeWith, hasProgram, linux } from "../support/requires.ts";
import { CLI, createWorld, DIST } from "../support/world.ts";

const STACK = /^\s+at .*:\d+/m;
const help = execFileSync(process.execPath, [CLI, "--help"], { encoding: "utf8" });
const commands = [
  ...help
    .split("Commands:")[1]
    .split("Example:")[0]
    .matchAll(/^ {2}([a-z-]+)/gm),
]
  .map(([, name]) => name)
  .filter((name) => name !== "help");

describe("the command line", () => {
  it("lists its commands and prints the package's version", async () => {
    expect(commands).toEqual(expect.arrayContaining(["serve", "call", "doctor", "setup", "ui"]));
    const { version } = JSON.parse(readFileSync(join(DIST, "../package.json"), "utf8"));
    expect(await createWorld({ repo: false }).cli(["--version"])).toMatchObject({ status: 0, stdout: `${version}\n` });
  });

  it.each(commands)("gives %s an example that uses only its own flags, and refuses any other", async (name) => {
    const world = createWorld({ repo: false });
    const { status, stdout } = await world.cli([name, "--help"]);
    const [usage, examples] = stdout.split("Example:");
    expect([status, examples]).toEqual([0, expect.stringContaining(`toolcrib ${name}`)]);
    const flags = parse(examples).filter((word) => typeof word === "string" && word.startsWith("--"));
    // `call` also takes the flags of the tool that it names.
    const tools = name === "call" ? (await world.cli([name, "git_commit", "--help"])).stdout : "";
    for (const flag of [...flags, "--workspace", "--toolboxes"]) expect(usage + tools).toContain(flag);
    const refused = await world.cli([name, "--no-such-flag"]);
    expect(refused).toMatchObject({ status: 2, stdout: "", stderr: expect.stringContaining("--help") });
  });

  it.each([
    [["docter"], "Did you mean doctor?"],
    [["tools", "bash_rn"], 'Did you mean "bash_run"?'],
    [["call", "bash_rn"], 'Did you mean "bash_run"?'],
    [["setup", "claud"], 'Did you mean "claude"?'],
    [["setup", "constructor"], "There is no client"],
    [["call", "bash_run", "{"], "not JSON"],
    [["call", "bash_run", "{}"], "command"],
    [["tools", "--workspace", "missing"], "is not a folder"],
    [["ui", "--port", "70000"], "is not a port"],
    [[], "Usage:"],
  ])("answers the mistake %j with advice, status 2 and no stack trace", async (args, advice) => {
    const { status, stderr } = await createWorld({ repo: false }).cli(args);
    expect([status, stderr]).toEqual([2, expect.stringContaining(advice)]);
    expect(stderr).not.toMatch(STACK);
  });

  it("names the file and line of a bad manifest", async () => {
    const world = createWorld({ repo: false });
    const file = world.overlay("bash", "sandbx: {}");
    const { status, stderr } = await world.cli(["check"]);
    expect([status, stderr]).toEqual([2, expect.stringContaining(`${file}:2`)]);
    expect(stderr).not.toMatch(STACK);
  });

  it("aligns its tables, with no colour in a pipe", async () => {
    const { stdout } = await createWorld({ repo: false }).cli(["tools"]);
    const starts = stdout
      .trimEnd()
      .split("\n")
      .map((line) => /^\S+ +/.exec(line)[0].length);
    expect(starts.length).toBeGreaterThan(1);
    expect(new Set(starts).size).toBe(1);
    expect(stdout).not.toContain("\x1b");
  });

  it("keeps paths and secrets out of doctor --json", async () => {
    const world = createWorld({ name: "secret-project", env: { MY_TOKEN: "hunter2-hunter2" } });
    world.overlay("bash", "sandbox: { env: [MY_TOKEN] }");
    world.overlay("extra", `run: [x]\nrequires: ["${world.workspace}/a", "${world.home}/b", hunter2-hunter2]`);
    const [plain, redacted] = [await world.cli(["doctor"]), await world.cli(["doctor", "--json"])];
    expect(JSON.parse(redacted.stdout).checks.length).toBeGreaterThan(0);
    for (const secret of ["secret-project", world.home, "hunter2"]) {
      expect(plain.stdout).toContain(secret);
      expect(redacted.stdout).not.toContain(secret);
    }
  });
});

describeWith({ "util-linux's script": linux && hasProgram("script") }, "the command line on a terminal", () => {
  it.each([
    [{}, true],
    [{ NO_COLOR: "1" }, false],
    [{ TERM: "dumb" }, false],
  ])("with %j, has colour: %s", async (env, coloured) => {
    const world = createWorld({ repo: false, env: { TERM: "xterm", ...env } });
    const { stdout } = await world.exec("script", ["-qec", quote([process.execPath, CLI, "check"]), "/dev/null"]);
    expect(stdout).toContain("The manifests are valid.");
    expect(stdout.includes("\x1b[")).toBe(coloured);
  });
});
