import { expect, test } from "vitest";
import { describeWith, linux } from "../support/requires.ts";
import { createWorld, writeFile } from "../support/world.ts";

describeWith({ Linux: linux }, "the machine's /tmp", () => {
  test("is reached by a grant that names it, also beside a grant of /", async () => {
    const world = createWorld({ repo: false });
    const read = `cat ${writeFile(`${world.root}/note`, "seen")}`;
    expect((await world.shell(read)).stdout).toBe("seen");
    world.overlay("bash", "sandbox: {read_paths: [/]}");
    const { bash } = await world.connect();
    expect((await bash(read)).stdout).toBe("");
    world.overlay("bash", "sandbox: {read_paths: [/, /tmp]}");
    await expect.poll(async () => (await bash(read)).stdout, { timeout: 30_000 }).toBe("seen");
  });
});
