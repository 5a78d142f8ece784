import { existsSync } from "node:fs";
import { join } from "node:path";
import { afterAll, beforeAll, expect, test } from "vitest";
import { createWorld, writeFile } from "./support/world.ts";

let world: ReturnType<typeof createWorld>;
let agent: Awaited<ReturnType<typeof world.connect>>;
beforeAll(async () => {
  world = createWorld({ shared: true });
  agent = await world.connect();
});
afterAll(() => world.dispose());

test("what the shell writes, the git toolbox commits", async () => {
  expect(await agent.bash("echo hello > notes.txt && cat notes.txt")).toMatchObject({
    exit_code: 0,
    stdout: "hello\n",
  });
  await agent.call("git_add", { paths: ["notes.txt"] });
  await agent.call("git_commit", { message: "Add notes" });
  expect(world.git("show", "HEAD:notes.txt")).toBe("hello");
});

test("the shell neither writes git's metadata nor reads the user's files", async () => {
  const command = `touch .git/planted; cat ${writeFile(join(world.home, "secret"), "hunter2")}`;
  const planted = () => existsSync(join(world.workspace, ".git/planted"));
  expect([(await agent.bash(command)).stdout, planted()]).toEqual(["", false]);
  expect([(await world.shell(command)).stdout, planted()]).toEqual(["hunter2", true]);
});

test("the command line makes a call", async () => {
  const { stdout } = await world.cli(["call", "bash_run", '{"command":"cat README.md"}', "--json"]);
  expect(JSON.parse(stdout)).toMatchObject({ exit_code: 0, stdout: "hello\n" });
});
