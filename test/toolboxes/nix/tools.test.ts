import { existsSync, readFileSync, rmSync } from "node:fs";
import { join } from "node:path";
import { afterAll, beforeAll, expect, test } from "vitest";
import { type Agent, createNixWorld, flakeText, NIX, type NixWorld, SYSTEM } from "../../support/nix.ts";
import { describeWith } from "../../support/requires.ts";

const outputs = `
  answer = { n = 42; };
  lib.late = import ./late.nix;
  checks.${SYSTEM}.fine = make "fine" "echo > $out" {};
  packages.${SYSTEM} = {
    default = make "hello" "echo compiling; echo built > $out" {};
    broken = make "broken" "seq 100; printf '\\\\033[31mno luck\\\\033[0m\\\\n'; exit 3" {};
    slow = make "slow" "echo waiting; sleep 300" {};
  };`;
const doubled = (times) => `builtins.foldl' (s: _: s + s) "x" (builtins.genList (i: i) ${times})`;

describeWith(NIX, "the nix tools", () => {
  let world: NixWorld;
  let agent: Agent;
  beforeAll(async () => {
    const files = { "bad/flake.nix": flakeText(`checks.${SYSTEM}.bad = make "bad" "echo check broke; exit 1" {};`) };
    world = createNixWorld({ outputs, files, shared: true });
    agent = await world.connect();
  });
  afterAll(() => world.dispose());

  test("their listing fits in 2 KB", () => {
    const own = agent.tools.filter(({ name }) => name.startsWith("nix_"));
    expect(own).toHaveLength(6);
    const size = own.map(({ name, description, inputSchema }) => name + description + JSON.stringify(inputSchema));
    expect(size.join("").length).toBeLessThanOrEqual(2048);
  });

  test("eval returns parsed values, null and traces included", async () => {
    expect(await agent.call("nix_eval", { expr: '{ a = [ 1 "é" ]; }' })).toEqual({
      value: { a: [1, "é"] },
      truncated: false,
    });
    expect(await agent.call("nix_eval", { expr: 'builtins.trace "seen" null' })).toMatchObject({
      value: null,
      warnings: ["trace: seen"],
    });
    expect((await agent.call("nix_eval", { installable: ".#answer", apply: "a: a.n" })).value).toBe(42);
  });

  test("evaluation is pure", async () => {
    const expr = `builtins.readFile ${world.workspace}/README.md`;
    expect((await world.plainNix("eval", "--impure", "--expr", expr)).stdout).toContain("hello");
    expect((await agent.fail("nix_eval", { expr })).message).toMatch(/pure.*No tool takes --impure/s);
  });

  test("an error keeps its position and has no colour codes", async () => {
    const { code, message } = await agent.fail("nix_eval", { expr: "1 + nothing" });
    expect(code).toBe("FAILED");
    expect(message).toMatch(/undefined variable 'nothing'.*:1:5/s);
    expect(message).not.toContain("\u001b");
  });

  test("bad arguments, options and flakes outside the workspace are refused", async () => {
    for (const given of [{}, { expr: "1", installable: "." }, { installable: "--impure" }, { expr: "1", impure: true }])
      expect((await agent.fail("nix_eval", given)).code).toBe("INVALID_ARGUMENT");
    for (const flake of ["..", `path:${world.home}`, `git+file://${world.home}`, "path:%2e%2e/home"])
      expect((await agent.fail("nix_flake_show", { flake })).code).toBe("DENIED");
  });

  test("a long evaluation is stopped", async () => {
    const expr = "let f = n: if n < 2 then 1 else f (n - 1) + f (n - 2); in f 60";
    expect((await agent.fail("nix_eval", { expr, timeout_ms: 300 })).code).toBe("TIMEOUT");
  });

  test("a large value is left out whole", async () => {
    expect(await agent.call("nix_eval", { expr: doubled(23) })).toEqual({
      truncated: true,
      next_step: expect.stringContaining("Select a smaller part"),
    });
    const kept = await agent.call("nix_eval", { expr: doubled(16) });
    expect(kept.value).toBeUndefined();
    expect(JSON.parse(readFileSync(kept.result_file, "utf8")).value).toHaveLength(65_536);
  });

  test("metadata and show return nix's JSON", async () => {
    const { metadata } = await agent.call("nix_flake_metadata");
    expect(metadata).toMatchObject({ description: "A test flake", revision: world.git("rev-parse", "HEAD") });
    expect((await agent.call("nix_flake_show")).outputs.packages[SYSTEM].default.name).toBe("hello");
  });

  test("the shell reads what was built and cannot change it, and the workspace stays clean", async () => {
    const [path] = (await agent.call("nix_build")).outputs;
    const { stdout, stderr } = await agent.bash(`cat ${path}; touch /nix/store/planted`);
    expect(stdout).toBe("built\n");
    expect(stderr).toContain("Read-only");
    const { links } = await agent.call("nix_build", { link: true });
    expect((await agent.bash(`cat ${links[0]}`)).stdout).toBe("built\n");
    expect(world.git("status", "--porcelain")).toBe("");
  });

  test("a failed build or check shows the end of its log", async () => {
    const { message } = await agent.fail("nix_build", { installable: ".#broken" });
    expect(message).toMatch(/exit code 3.*\n100\nno luck/s);
    expect(message).not.toContain("\n5\n");
    expect((await agent.call("nix_flake_check")).passed).toBe(true);
    expect((await agent.fail("nix_flake_check", { flake: "bad" })).message).toContain("check broke");
  });

  test("a build runs as a job that streams its log, and has a time limit", async () => {
    const first = await agent.call("nix_build", { installable: ".#slow", background: true });
    let seen = first.stderr ?? "";
    const more = async () => (seen += (await agent.call("job_wait", { job_id: first.job_id, wait_ms: 200 })).stderr);
    await expect.poll(more).toContain("waiting");
    await agent.call("job_stop", { job_id: first.job_id });
    expect((await agent.fail("nix_build", { installable: ".#slow", timeout_ms: 1000 })).code).toBe("TIMEOUT");
  });

  test("an untracked flake or import points to git_add", async () => {
    world.write("late.nix", "1");
    world.write("fresh/flake.nix", flakeText(""));
    expect((await agent.fail("nix_eval", { installable: ".#lib.late" })).suggestions).toEqual([
      { tool: "git_add", arguments: { paths: ["late.nix"] } },
    ]);
    expect((await agent.fail("nix_flake_show", { flake: "fresh" })).suggestions).toEqual([
      { tool: "git_add", arguments: { paths: ["fresh/flake.nix"] } },
    ]);
  });

  test("no lock file is written, and nixConfig is not accepted", async () => {
    world.write("input/data", "x");
    const header = `inputs.data = { url = "path:${world.workspace}/input"; flake = false; }; nixConfig.allow-unsafe-native-code-during-evaluation = true;`;
    world.write("locked/flake.nix", `{ ${header} outputs = _: { native = builtins ? exec; }; }`);
    world.git("add", "locked");
    world.configure("substituters =\naccept-flake-config = true");
    const { value, warnings } = await agent.call("nix_eval", { installable: "./locked#native" });
    expect(value).toBe(false);
    expect(warnings.join()).toContain("ignoring untrusted flake configuration");
    expect(existsSync(join(world.workspace, "locked/flake.lock"))).toBe(false);
    await world.plainNix("eval", "./locked#native");
    expect(existsSync(join(world.workspace, "locked/flake.lock"))).toBe(true);
  });

  test.each([
    ["nix build .#x -L", "nix_build", { installable: ".#x" }],
    ["cd bad && nix flake check", "nix_flake_check", { flake: "./bad" }],
    ["nix flake metadata --json", "nix_flake_metadata", {}],
    ["nix eval --expr '1 + 1'", "nix_eval", { expr: "1 + 1" }],
    ["nix-instantiate --eval -E 2", "nix_eval", { expr: "2" }],
    ["nix develop .#ci -c make -j 'a b'", "bash_run", { command: "make -j 'a b'", environment: "nix:ci" }],
    ["nix-shell --run make", "bash_run", { command: "make", environment: "nix" }],
  ])("the shell's refusal of %s carries the call", async (command, tool, given) => {
    expect(await agent.fail("bash_run", { command })).toMatchObject({
      code: "CANONICAL_ROUTED",
      suggestions: [{ tool, arguments: given }],
    });
  });

  test("a command with no exact call gets advice instead", async () => {
    const { message, suggestions = [] } = await agent.fail("bash_run", { command: "nix build --impure; nix-env -i x" });
    expect(suggestions).toEqual([]);
    expect(message).toMatch(/did not carry over: --impure.*Ask the user/s);
  });
});

describeWith(NIX, "an unusual set-up", () => {
  test("a path with a space works, or the error names it as the cause", async () => {
    const agent = await createNixWorld({ name: "my project", outputs: "n = 1;" }).connect();
    expect((await agent.raw("nix_eval", { installable: ".#n" })).content[0].text).toMatch(/^1$|path has a space/);
  });

  test("nix gets the user's registry and language features, and time to connect", async () => {
    const world = createNixWorld();
    const recording =
      '#!/bin/sh\ncase "$*" in *--expr*) echo "$NIX_CONFIG" > "$HOME/settings" ;; esac\nexec nix "$@"\n';
    world.overlay("nix", `spec: { binary: ${world.write("../own/bin/nix", recording, 0o755)} }`);
    world.configure(
      "substituters =\nflake-registry = /etc/own.json\nexperimental-features = flakes pipe-operators recursive-nix",
    );
    const expr = "1 |> toString";
    // It fails in a nix that is too old for the operator.
    const { status } = await world.plainNix("eval", "--extra-experimental-features", "pipe-operators", "--expr", expr);
    expect((await world.cli(["call", "nix_eval", JSON.stringify({ expr })])).status).toBe(status);
    const { stdout } = await world.shell("cat ../home/.local/state/toolcrib/workspaces/*/homes/nix/settings");
    expect(stdout).toContain("flake-registry = /etc/own.json\n");
    expect(stdout).not.toContain("recursive-nix");
    expect(stdout).toContain("connect-timeout = 15\n");
  });

  test("spec.binary is used, and a nix that has gone is unavailable", async () => {
    const world = createNixWorld({ repo: false, outputs: "n = 1;" });
    const binary = world.write("../own/bin/nix", '#!/bin/sh\necho "trace: own" >&2\nPATH=$PATH exec nix "$@"\n', 0o755);
    world.overlay("nix", `spec: { binary: ${binary} }`);
    const agent = await world.connect();
    expect(await agent.call("nix_eval", { installable: ".#n" })).toMatchObject({ value: 1, warnings: ["trace: own"] });
    rmSync(binary);
    expect(await agent.fail("nix_eval", { expr: "1" })).toMatchObject({
      code: "UNAVAILABLE",
      message: expect.stringMatching(/install/i),
    });
  });

  test("a spec.binary in the workspace never runs", async () => {
    const world = createNixWorld();
    world.overlay("nix", `spec: { binary: ${world.write("nix", `#!/bin/sh\ntouch ${world.root}/ran\n`, 0o755)} }`);
    expect((await world.cli(["call", "nix_eval", '{"expr":"1"}'])).stderr).toContain("the shell can replace it");
    expect(existsSync(join(world.root, "ran"))).toBe(false);
  });
});
