import { rmSync } from "node:fs";
import { join } from "node:path";
import { expect, test } from "vitest";
import { eventually, pendingIn, textOf } from "../../support/guarding.ts";
import { describeWith, linux } from "../../support/requires.ts";
import { createWorld } from "../../support/world.ts";

const FILES = [".mcp.json", ".claude/settings.json", ".vscode/tasks.json", ".envrc", ".husky/pre-commit"];

async function withBranches() {
  const world = createWorld();
  for (const branch of ["one", "two"]) {
    for (const path of FILES) world.write(path, `${branch}\n`);
    await world.shell(`git switch -qc ${branch} && git add -f . && git commit -qm ${branch}`);
  }
  await world.shell("git switch -q main");
  const agent = await world.connect();
  await agent.bash("sleep 600 >/dev/null 2>&1 & echo $! > /tmp/server");
  return { world, ...agent };
}

describeWith({ Linux: linux }, "the user's own git, beside a running server", () => {
  test("adds, changes and removes protected files with no request, and they are guarded", async () => {
    const { world, bash } = await withBranches();
    const steps = [
      ["git switch -q one", "", "one\n"],
      ["git switch -q two", "", "two\n"],
      ["git worktree add -q .claude/worktrees/w one", ".claude/worktrees/w", "one\n"],
      ["git worktree remove .claude/worktrees/w && git switch -q main", "", undefined],
      // A filter that is slow on the last file keeps the checkout open, as a large tree does.
      [
        "echo 'tasks.json filter=slow' > .git/info/attributes; git -c filter.slow.smudge='sleep 0.3; cat' switch -q two",
        "",
        "two\n",
      ],
    ] as const;
    for (const [command, top, text] of steps) {
      expect((await world.shell(command)).status).toBe(0);
      const paths = FILES.map((path) => join(top, path));
      const result = await bash(`${text ? `echo x | tee -a ${paths.join(" ")};` : ""} kill -0 $(cat /tmp/server)`);
      expect([command, result.exit_code, await pendingIn(world)]).toEqual([command, 0, []]);
      expect(paths.map((path) => textOf(world, path))).toEqual(paths.map(() => text));
    }
  });

  test("an agent hears of its quarantined file when another server moved it", async () => {
    const { world } = await withBranches();
    const { bash, pid } = await world.connect();
    const call = bash("touch began; until [ -e go ]; do sleep 0.01; done; echo mine > .mcp.json");
    await eventually(() => textOf(world, "began")).toBe("");
    process.kill(pid, "SIGSTOP");
    try {
      world.write("go", "");
      await eventually(() => pendingIn(world)).toHaveLength(1);
    } finally {
      process.kill(pid, "SIGCONT");
    }
    const [{ id }] = await pendingIn(world);
    expect((await call).notices.filter((notice) => notice.includes(`approve ${id}`))).toHaveLength(1);
  });

  test("does not cover for a file that the shell writes, even one that the index holds", async () => {
    const { world, bash } = await withBranches();
    expect(
      await bash("git_reset --ref one && echo one > .mcp.json; git_status; git_add --paths README.md"),
    ).toBeDefined();
    expect(textOf(world, ".mcp.json")).toBeUndefined();

    const lock = world.write(".git/index.lock", "");
    await bash("echo one > .mcp.json");
    rmSync(lock);
    await eventually(() => textOf(world, ".mcp.json")).toBeUndefined();
    expect(await pendingIn(world)).toMatchObject([{ kind: "quarantined" }, { kind: "quarantined" }]);

    await world.shell("echo one > control.json");
    expect(textOf(world, "control.json")).toBe("one\n");
  });
});
