import { expect, test } from "vitest";
import { auditOf, pendingIn } from "../../support/guarding.ts";
import { describeWith, linux } from "../../support/requires.ts";
import { createWorld } from "../../support/world.ts";

describeWith({ Linux: linux }, "beside a running server", () => {
  test("one script makes a worktree in .claude and a repository, and both are guarded at once", async () => {
    const world = createWorld();
    for (const path of [".mcp.json", ".claude/settings.json"]) world.write(path, "{}");
    world.git("add", ".");
    world.git("commit", "-qm", "Settings");
    const { bash } = await world.connect();
    await bash("(exec -a server sleep 600) &");
    const x = ".claude/worktrees/x";
    const writes = `for f in ${x}/README.md ${x}/.mcp.json sub/r/.git/x; do if echo >> $f; then echo $f; fi; done`;
    const make = `git_worktree --action add --path ${x} >/dev/null; git_init --quiet --repo sub/r >/dev/null`;
    expect((await bash(`${make}; ${writes}; cat ${x}/.mcp.json; pgrep -cf ^server`)).stdout).toBe(
      `${x}/README.md\n{}1\n`,
    );
    expect([await pendingIn(world), await auditOf(world, "guard")]).toEqual([[], []]);
    expect((await world.shell(writes)).stdout.trim().split("\n")).toHaveLength(3);
  });
});
