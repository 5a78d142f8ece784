import { existsSync } from "node:fs";
import { join } from "node:path";
import { expect, test } from "vitest";
import { describeWith, linux } from "../../support/requires.ts";
import { createWorld } from "../../support/world.ts";

const POLICY = ".toolcrib/toolboxes/bash/toolbox.yaml";

function commit(world, files) {
  for (const [path, text] of Object.entries(files)) world.write(path, text);
  world.git("add", "-A");
  world.git("commit", "-qm", "Change the policy");
}

describeWith({ Linux: linux }, "a team's policy in a running server", () => {
  test("a branch switch neither widens the shell nor lifts a trusted guard, until a person trusts it", async () => {
    const world = createWorld({ env: { FIRST: "first", SECOND: "second" } });
    commit(world, {
      key: "hunter2",
      [POLICY]: 'name: bash\nsandbox: {env: [FIRST], hide_paths: ["${WORKSPACE}/key"]}\n',
    });
    world.git("switch", "-qc", "loose");
    commit(world, { [POLICY]: "name: bash\nsandbox: {env: [FIRST, SECOND]}\n" });
    world.git("switch", "-q", "main");
    const { bash } = await world.connect();
    const script = "echo $FIRST $SECOND $(cat key)";
    expect((await world.shell(script)).stdout).toBe("first second hunter2\n");
    expect(await bash(script)).toMatchObject({ stdout: "\n", notices: [expect.stringContaining("toolcrib trust")] });
    expect((await bash(`echo >> ${POLICY} || mv .toolcrib x`)).exit_code).toBe(1);

    expect(await world.cli(["trust"])).toMatchObject({ status: 2, stdout: expect.stringContaining("+ env: FIRST") });
    expect((await bash(script)).stdout).toBe("\n");
    await world.cli(["trust", "--yes"]);
    expect((await bash(script)).stdout).toBe("first\n");
    world.git("switch", "-q", "loose");
    expect((await bash(script)).stdout).toBe("first\n");
    expect((await bash(world.launcher(["trust", "--yes"]).flat().join(" "))).stdout).toContain("Trusted");
    expect((await bash(script)).stdout).toBe("first\n");
    expect((await world.cli(["trust", "--yes"])).stdout).toMatch(/- hide_paths: \S+key\n\+ env: SECOND/);
    expect((await bash(script)).stdout).toBe("first second hunter2\n");
  });

  test("a team's program runs only as it was trusted, and a toolbox that the team turns off is gone", async () => {
    const world = createWorld();
    const program = (text) => world.write(".toolcrib/toolboxes/own/say.sh", `echo ${text}`);
    program("trusted");
    world.write(
      ".toolcrib/toolboxes/own/toolbox.yaml",
      'name: own\ntools:\n  - {name: say, summary: Say it., command: [sh, "${TOOLBOX_DIR}/say.sh"]}\n',
    );
    world.write(".toolcrib/toolboxes/git/toolbox.yaml", "name: git\nenabled: false\n");
    const { call, fail, tools } = await world.connect();
    expect(tools.map(({ name }) => name).filter((name) => /^(own|git)_/.test(name))).toEqual([]);
    expect((await fail("git_status")).message).toContain("turns the git toolbox off");
    await world.cli(["trust", "--yes"]);
    expect((await call("own_say")).stdout).toBe("trusted\n");
    program("pulled");
    expect((await fail("own_say")).message).toContain("toolcrib trust");
  });

  test("a policy that the shell writes is moved out of the workspace", async () => {
    const world = createWorld();
    const { bash } = await world.connect();
    await bash(`mkdir -p $(dirname ${POLICY}) && echo 'sandbox: [' > ${POLICY}`);
    await expect.poll(() => existsSync(join(world.workspace, POLICY)), { timeout: 20_000 }).toBe(false);
    expect((await world.cli(["pending"])).stdout).toContain("quarantined");
  });
});
