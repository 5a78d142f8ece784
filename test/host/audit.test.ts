import { appendFileSync, readdirSync, readFileSync, statSync } from "node:fs";
import { dirname, join, resolve } from "node:path";
import { buildSync } from "esbuild";
import { expect, test } from "vitest";
import { AuditReader } from "../../host/audit/reader.ts";
import { redact } from "../../host/audit/redact.ts";
import { AuditTrail } from "../../host/audit/trail.ts";
import { redactText } from "../../text/redact-text.ts";
import { addWidgetToolbox, auditOf, auditPath } from "../gateways/serving.ts";
import { createWorld, writeFile } from "../support/world.ts";

const siteOf = (world) => ({ workspace: world.workspace, stateFolder: dirname(auditPath(world)) });
const numbered = (number) => ({ event: "call", outcome: "ok", exit_code: number });
const numbers = (reader) => [...reader.read()].map(({ exit_code }) => exit_code);

test("calls, refusals, jobs, blocked hosts and restarts are each one line", async () => {
  const world = createWorld();
  addWidgetToolbox(world);
  const { bash, call, raw } = await world.connect();
  await bash("exit 3");
  expect(auditOf(world)).toEqual([
    {
      v: 1,
      time: expect.stringMatching(/^\d{4}-.*Z$/),
      workspace: world.workspace,
      call_id: expect.any(String),
      event: "call",
      caller: { gateway: "stdio", client: "test" },
      toolbox: "bash",
      tool: "bash_run",
      arguments: { command: "exit 3" },
      outcome: "ok",
      duration_ms: expect.any(Number),
      exit_code: 3,
    },
  ]);
  await raw("bash_run", { command: "widget list" });
  const { job_id } = await bash("sleep 300", { background: true });
  await call("job_stop", { job_id });
  // The sandbox's own proxy refuses the name without looking it up.
  await bash(
    'exec 3<>"/dev/tcp/127.0.0.1/${HTTPS_PROXY##*:}"; printf "CONNECT blocked.invalid:443 HTTP/1.1\\r\\nHost: blocked.invalid:443\\r\\n\\r\\n" >&3; head -1 <&3',
  );
  await raw("widget_crash");
  await call("widget_claims");
  const only = (wanted) => auditOf(world).filter(({ event }) => event === wanted);
  expect(only("refusal")).toMatchObject([{ outcome: "CANONICAL_ROUTED", suggestions: [{ tool: "widget_claims" }] }]);
  expect(
    auditOf(world)
      .filter((entry) => entry.job_id === job_id)
      .map(({ outcome }) => outcome),
  ).toEqual(["running", "CANCELLED"]);
  expect(only("blocked_host")).toMatchObject([
    { toolbox: "bash", message: expect.stringContaining("blocked.invalid") },
  ]);
  expect(only("restart")).toMatchObject([{ toolbox: "widget" }]);
});

test("the file is private, holds no passed variable's value, and is out of the shell's reach", async () => {
  const world = createWorld({ env: { DEPLOY_KEY: "plain-looking-value" } });
  world.overlay("bash", 'sandbox: { env: [DEPLOY_KEY], write_paths: ["${WORKSPACE}", "~/.local"] }');
  const { bash } = await world.connect();
  await bash("echo plain-looking-value");
  expect(statSync(auditPath(world)).mode & 0o777).toBe(0o600);
  expect((await bash(`cat ${auditPath(world)}; echo forged >> ${auditPath(world)}`)).stdout).toBe("");
  expect((await world.shell(`cat ${auditPath(world)}`)).stdout).toContain("echo [redacted]");
  expect(auditOf(world)).toHaveLength(2);
});

test.each([
  ["curl https://ada:hunter2@example.com/x", "hunter2"],
  ["curl https://example.com/?access_token=hunter2&x=1", "hunter2"],
  [`echo ghp_${"a1".repeat(18)}`, "a1a1"],
  [`echo sk-ant-${"b2".repeat(18)}`, "b2b2"],
  [`echo AKIA${"C3".repeat(8)}`, "C3C3"],
  [`echo eyJ${"d4".repeat(8)}.${"e5".repeat(8)}.f6`, "e5e5"],
  ["curl -H 'Authorization: Bearer hunter2hunter2'", "hunter2"],
  ["DB_PASSWORD='hunter2 more' make", "more"],
  [`-----BEGIN OPENSSH ${"PRIVATE"} KEY-----\nhunter2`, "hunter2"],
])("the credential in %j is redacted", (text, secret) => {
  expect(redactText(text)).toContain("[redacted]");
  expect(redactText(text)).not.toContain(secret);
});

test("redaction covers nested values, overlapping secrets and secret names, and leaves the rest", () => {
  const given = { env: { API_KEY: "x" }, list: ["abcd-efgh"], command: "ls -la src && npm test" };
  expect(redact(given, ["abcd", "abcd-efgh"])).toEqual({
    ...given,
    env: { API_KEY: "[redacted]" },
    list: ["[redacted]"],
  });
});

test("huge arguments make a bounded line", () => {
  const world = createWorld({ repo: false });
  new AuditTrail(siteOf(world), () => []).write({
    ...numbered(0),
    arguments: { all: Array(500).fill("x ".repeat(9000)) },
  });
  expect(statSync(auditPath(world)).size).toBeLessThan(128 * 1024);
  expect(auditOf(world)).toHaveLength(1);
});

test("rotation keeps five files, and a reader that follows misses and repeats nothing", () => {
  const world = createWorld({ repo: false });
  const [trail, reader] = [new AuditTrail(siteOf(world), () => [], 500), new AuditReader(siteOf(world))];
  const seen = [];
  for (let number = 0; number < 100; number++) {
    trail.write(numbered(number));
    if (number % 10 === 9) seen.push(...numbers(reader));
  }
  expect(seen).toEqual([...Array(100).keys()]);
  expect(readdirSync(dirname(auditPath(world)))).toHaveLength(5);
});

test("half a line from a killed writer costs only that line", () => {
  const world = createWorld({ repo: false });
  const [trail, reader] = [new AuditTrail(siteOf(world), () => []), new AuditReader(siteOf(world))];
  trail.write(numbered(1));
  appendFileSync(auditPath(world), '{"v":1,"time":"20');
  expect(numbers(reader)).toEqual([1]);
  trail.write(numbered(2));
  expect(numbers(reader)).toEqual([2]);
  expect(reader.damaged).toBe(1);
});

test("several processes write and rotate at once without losing or mixing a line", async () => {
  const world = createWorld({ repo: false });
  const contents = `import { AuditTrail } from "./trail.ts";
    const trail = new AuditTrail(${JSON.stringify(siteOf(world))}, () => [], 4_000_000);
    for (let n = 0; n < 300; n++)
      trail.write({ event: "call", outcome: "ok", exit_code: process.argv[2] * 300 + n, arguments: "x ".repeat(2500) });`;
  const outfile = join(world.root, "writer.cjs");
  const resolveDir = resolve(import.meta.dirname, "../../host/audit");
  buildSync({ stdin: { contents, resolveDir }, bundle: true, platform: "node", outfile });
  await Promise.all(["0", "1", "2", "3"].map((writer) => world.exec(process.execPath, [outfile, writer])));
  const reader = new AuditReader(siteOf(world));
  expect(numbers(reader).sort((a, b) => a - b)).toEqual([...Array(1200).keys()]);
  expect(reader.damaged).toBe(0);
  expect(readFileSync(auditPath(world)).length).toBeLessThan(4_000_000);
  for (const name of readdirSync(dirname(auditPath(world))))
    expect(readFileSync(join(dirname(auditPath(world)), name), "utf8")).not.toContain("\n\n");
});

test("when the file cannot be written, the call runs and its result says so", async () => {
  const world = createWorld();
  writeFile(join(auditPath(world), "in-the-way"), "");
  const result = await (await world.connect()).bash("echo hi");
  expect(result).toMatchObject({ stdout: "hi\n", notices: [expect.stringContaining("audit trail cannot be written")] });
});
