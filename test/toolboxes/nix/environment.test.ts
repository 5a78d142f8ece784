import { afterAll, beforeAll, expect, test } from "vitest";
import { type Agent, createNixWorld, NIX, type NixWorld, SYSTEM } from "../../support/nix.ts";
import { describeWith } from "../../support/requires.ts";

const outputs = `devShells.${SYSTEM} = {
  default = make "shell" "" { GREETING = import ./nix/greeting.nix; };
  hooked = make "hooked" "" { shellHook = "echo hook > hook.txt; touch /nix/store/planted"; };
};`;
const files = { "nix/greeting.nix": "builtins.readFile ../word.txt", "word.txt": "one" };

describeWith(NIX, "the nix environment", () => {
  let world: NixWorld;
  let agent: Agent;
  const greet = async (more = { environment: "nix" }) => (await agent.bash('printf %s "$GREETING"', more)).stdout;
  const evaluations = async () =>
    (await world.shell("cat ../home/.local/state/toolcrib/workspaces/*/homes/nix/runs")).stdout.length;
  beforeAll(async () => {
    world = createNixWorld({ outputs, files, shared: true });
    const counting = '#!/bin/sh\ncase "$*" in *print-dev-env*) printf x >> "$HOME/runs" ;; esac\nexec nix "$@"\n';
    world.overlay("nix", `spec: { binary: ${world.write("../own/bin/nix", counting, 0o755)} }`);
    agent = await world.connect();
  });
  afterAll(() => world.dispose());

  test("calls share one evaluation, across unrelated edits, folders and servers", async () => {
    expect(await Promise.all([greet(), greet()])).toEqual(["one", "one"]);
    world.write("README.md", "changed");
    expect(await greet({ environment: "nix", cwd: "nix" })).toBe("one");
    const other = await world.cli(["call", "bash_run", '{"command":"echo $GREETING","environment":"nix"}']);
    expect(other.stdout).toContain("one");
    expect(await evaluations()).toBe(1);
    expect(await greet({})).toBe("");
  });

  test("a change to an imported file, to a file that it reads or to the lock file refreshes it", async () => {
    world.write("word.txt", "two");
    expect(await greet()).toBe("two");
    world.write("nix/greeting.nix", '"three"');
    expect(await greet()).toBe("three");
    const before = await evaluations();
    world.write("flake.lock", '{"nodes":{"root":{}},"root":"root","version":7}');
    world.git("add", "flake.lock");
    await greet();
    expect(await evaluations()).toBe(before + 1);
  });

  test("a named shell's hook runs in the shell's sandbox, with the store read-only", async () => {
    const { stdout, stderr } = await agent.bash("cat hook.txt", { environment: "nix:hooked" });
    expect(stdout).toBe("hook\n");
    expect(stderr).toContain("Read-only file system");
  });

  test("calls share one temporary folder", async () => {
    expect((await agent.bash("echo $TMPDIR; ls -d /tmp/nix-shell*", { environment: "nix" })).stdout).toBe(
      "/tmp/nix-shell\n/tmp/nix-shell\n",
    );
  });

  test("an unknown or malformed name is an error", async () => {
    expect((await agent.fail("bash_run", { command: "true", environment: "nix:absent" })).message).toContain("absent");
    expect((await agent.fail("bash_run", { command: "true", environment: "nix:--impure" })).code).toBe(
      "INVALID_ARGUMENT",
    );
  });

  test("spec.environment sets the default, also outside a repository", async () => {
    const plain = createNixWorld({ outputs, files, repo: false });
    plain.overlay("bash", "spec: { environment: nix }");
    const { bash } = await plain.connect();
    expect((await bash("echo $GREETING; printf new > word.txt")).stdout).toBe("one\n");
    expect((await bash("echo $GREETING")).stdout).toBe("new\n");
    expect((await bash("echo $GREETING", { environment: "none" })).stdout).toBe("\n");
  });
});
