import { expect, test } from "vitest";
import { descendants } from "../support/processes.ts";
import { createWorld } from "../support/world.ts";

test("a 70 s command yields its exit code to a client with default settings", async () => {
  const { bash, call } = await createWorld().connect();
  const first = await bash("echo early; sleep 70; echo late; exit 7");
  expect(first).toMatchObject({ running: true, stdout: "early\n" });
  expect(await call("job_wait", { job_id: first.job_id })).toMatchObject({
    running: false,
    stdout: "late\n",
    exit_code: 7,
  });
});

test("a background job takes input, and a refused one is no job", async () => {
  const { bash, call, fail } = await createWorld().connect();
  const { job_id } = await bash("tr a-z A-Z", { background: true });
  expect((await call("job_list")).jobs).toMatchObject([{ job_id, running: true, tool: "bash_run" }]);
  expect(await call("job_wait", { job_id, input: "abc", close_input: true })).toMatchObject({
    stdout: "ABC",
    exit_code: 0,
  });
  expect((await fail("bash_run", { command: "git status", background: true })).code).toBe("CANONICAL_ROUTED");
  const other = await call("git_status", { background: true });
  expect(await call("job_wait", { job_id: other.job_id })).toMatchObject({ running: false, branch: "main" });
});

test("jobs are limited, and job_stop ends the tree and frees a place", async () => {
  const { bash, call, fail, pid } = await createWorld().connect();
  const sleepers = () => descendants(pid).filter(({ command }) => command === "sleep 600").length;
  const jobs = await Promise.all(Array.from({ length: 32 }, () => bash("sleep 600 & wait", { background: true })));
  expect((await fail("bash_run", { command: "true", background: true })).message).toContain("job_stop");
  await expect.poll(sleepers).toBe(32);
  expect(await call("job_stop", { job_id: jobs[0].job_id })).toMatchObject({ stopped: true });
  await expect.poll(sleepers).toBe(31);
  expect((await bash("true", { background: true })).job_id).toBeDefined();
});

test("progress is sent when the client asks", async () => {
  const world = createWorld();
  const { call } = await world.connect();
  const messages = [];
  const onprogress = ({ message }) => messages.push(message) && message === "step one" && world.write("seen", "");
  await call("bash_run", { command: "echo step one; until [ -e seen ]; do sleep 0.05; done" }, { onprogress });
  expect(messages).toContain("step one");
});
