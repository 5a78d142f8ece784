import { existsSync } from "node:fs";
import { join } from "node:path";
import { expect, test } from "vitest";
import { takeLauncher } from "../../../toolboxes/kit/resident/launcher.ts";
import { createWorld } from "../../support/world.ts";

test("a request whose child was killed before reading it never runs, and the next one does", async () => {
  const { workspace } = createWorld({ repo: false });
  const launcher = takeLauncher({ HOME: workspace });
  const waiting = await launcher.nextPid.promise;
  // The signal is sent first, so that the child cannot read.
  process.kill(waiting, "SIGKILL");
  expect(await (await launcher.fork("touch ~/stale # 2 5")).exited).toBe(137);
  expect(await (await launcher.fork("touch ~/fresh; exit $#")).exited).toBe(0);
  launcher.retire();
  expect(["stale", "fresh"].map((name) => existsSync(join(workspace, name)))).toEqual([false, true]);
});
