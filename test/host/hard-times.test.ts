import { mkdirSync, readFileSync, rmSync } from "node:fs";
import { join } from "node:path";
import { expect, test } from "vitest";
import { describeWith, linux } from "../support/requires.ts";
import { CLI, createWorld } from "../support/world.ts";

test("a deleted workspace is named, and works again once it is back", async () => {
  const world = createWorld({ repo: false });
  const { bash, fail } = await world.connect();
  await bash("true");
  rmSync(world.workspace, { recursive: true });
  expect((await fail("bash_run", { command: "ls" })).message).toContain("no longer exists");
  world.write("again", "");
  expect((await bash("ls")).stdout).toBe("again\n");
});

test("a workspace that is replaced between two calls is the new one in the second", async () => {
  const world = createWorld({ repo: false });
  const { bash } = await world.connect();
  await bash("true");
  rmSync(world.workspace, { recursive: true });
  mkdirSync(join(world.root, "takes-the-inode"));
  world.write("again", "");
  expect((await bash("ls")).stdout).toBe("again\n");
});

test("two servers share a workspace, its protections and the audit trail", async () => {
  const world = createWorld();
  const [first, second] = await Promise.all([world.connect(), world.connect()]);
  await Promise.all(
    [first, second].flatMap(({ bash }, which) =>
      Array.from({ length: 10 }, (_, index) => bash(`touch ${which}-${index}`)),
    ),
  );
  const lines = readFileSync(join(world.home, ".local/state/toolcrib/audit.jsonl"), "utf8").trim().split("\n");
  expect(lines.map((line) => JSON.parse(line).outcome)).toEqual(Array(20).fill("ok"));
  await first.call("git_init", { repo: "a/b" });
  expect((await second.bash("echo >> a/b/.git/config")).stderr).toContain("Read-only");
});

describeWith({ Linux: linux }, "on a full disk", () => {
  test("calls go on, and say that the audit trail cannot be written", async () => {
    const world = createWorld();
    const state = join(world.root, "state");
    mkdirSync(state);
    world.env.XDG_STATE_HOME = state;
    const call = `"$0" ${CLI} call bash_run '{"command":"seq 100000"}' --json`;
    const script = `mount -t tmpfs -o size=64k none ${state} && echo '{"command":"true"}' | "$0" ${CLI} call bash_run - >/dev/null
      head -c 4000 /dev/zero >> ${state}/toolcrib/audit.jsonl; cat /dev/zero >> ${state}/toolcrib/audit.jsonl; ${call}`;
    const result = JSON.parse((await world.exec("unshare", ["-rm", "sh", "-c", script, process.execPath])).stdout);
    expect(result).toMatchObject({
      exit_code: 0,
      truncated: true,
      notices: [expect.stringContaining("audit trail cannot be written")],
    });
    expect(result.stdout_file).toBeUndefined();
  });
});
