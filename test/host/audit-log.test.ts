import { appendFileSync, renameSync } from "node:fs";
import { expect, test } from "vitest";
import { auditPath, startCli } from "../gateways/serving.ts";
import { createWorld, writeFile } from "../support/world.ts";

function worldWith(...entries) {
  const world = createWorld({ repo: false });
  const usual = { v: 1, time: new Date().toISOString(), workspace: world.workspace, event: "call", outcome: "ok" };
  const line = (entry) => `${JSON.stringify({ ...usual, ...entry })}\n`;
  writeFile(auditPath(world), entries.map(line).join(""));
  return { world, line };
}

test("log shows nothing at first, and then the call that was made", async () => {
  const world = createWorld();
  expect(await world.cli(["log"])).toEqual({ status: 0, stdout: "", stderr: "" });
  await world.cli(["call", "bash_run", '{"command":"exit 3"}']);
  expect((await world.cli(["log"])).stdout).toMatch(
    /^\S+ +cli +call +bash_run +exit 3 +\d+ ms +\{"command":"exit 3"\}\n$/,
  );
});

test("log filters by workspace, tool, toolbox, event, outcome, age and count", async () => {
  const { world } = worldWith(
    { tool: "git_log", toolbox: "git", time: "2020-01-01T00:00:00.000Z" },
    { tool: "git_push", toolbox: "git", outcome: "DENIED" },
    { tool: "bash_run", toolbox: "bash", event: "refusal" },
    { tool: "nix_eval", workspace: "/elsewhere" },
  );
  const tools = async (...args) =>
    (await world.cli(["log", "--json", ...args])).stdout
      .trim()
      .split("\n")
      .map((line) => JSON.parse(line).tool)
      .join(" ");
  expect(await tools()).toBe("git_log git_push bash_run");
  expect(await tools("--all", "-n", "2")).toBe("bash_run nix_eval");
  expect(await tools("--tool", "git.*", "--since", "1h")).toBe("git_push");
  expect(await tools("--toolbox", "git", "--outcome", "denied")).toBe("git_push");
  expect(await tools("--event", "refusal", "--since", "2021-01-01")).toBe("bash_run");
  expect((await world.cli(["log", "--since", "lately"])).status).toBe(2);
});

test("control characters are printed as escapes, in JSON too", async () => {
  const text = "a\x1b[2J\x9b\r\n\x07\u202eb";
  const { world } = worldWith({
    tool: text,
    message: text,
    arguments: { text },
    caller: { gateway: "http", claimed: { "x-user-id": text } },
  });
  const [plain, json] = [await world.cli(["log"]), await world.cli(["log", "--json"])];
  for (const { stdout } of [plain, json]) expect(stdout).toMatch(/^[ -~]+\n$/);
  expect(JSON.parse(json.stdout).message).toBe(text);
});

test("--follow goes on past a damaged line, a rotation and an emptied file", async () => {
  const { world, line } = worldWith({ tool: "first" });
  appendFileSync(auditPath(world), '{"v":1,"ti\n');
  const following = startCli(world, ["log", "--follow"]);
  await expect.poll(() => following.stderr).toContain("damaged lines skipped: 1");
  appendFileSync(auditPath(world), line({ tool: "second" }));
  renameSync(auditPath(world), auditPath(world).replace("audit.jsonl", "audit-1.jsonl"));
  appendFileSync(auditPath(world), line({ tool: "third" }));
  await expect.poll(() => following.stdout.match(/first|second|third/g)).toEqual(["first", "second", "third"]);
  writeFile(auditPath(world), line({ tool: "4th" }));
  await expect.poll(() => following.stdout).toContain("4th");
});
