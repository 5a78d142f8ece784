// 20,000 mixed calls from 32 callers over HTTP on loopback, while toolboxes are killed, calls are cancelled and a
// manifest is rewritten. It stops by itself. Linux only. Usage: soak.mjs [CALLS]
import assert from "node:assert/strict";
import { spawn } from "node:child_process";
import { on, once } from "node:events";
import { mkdirSync, readdirSync, readFileSync, renameSync, writeFileSync } from "node:fs";
import { join, resolve } from "node:path";
import { setTimeout as sleep } from "node:timers/promises";
import { Client } from "@modelcontextprotocol/sdk/client/index.js";
import { StreamableHTTPClientTransport } from "@modelcontextprotocol/sdk/client/streamableHttp.js";
import { CLI, scratch } from "../scripts/scratch.mjs";
import { pss, readProc, tree } from "./processes.mjs";

const CALLS = Number(process.argv[2] ?? 20_000);
const CALLERS = 32;
const DEADLINE_MS = 15 * 60_000;
const TOKEN = "a-token-for-the-soak-run";

const { home, workspace, env } = scratch(20);
const preload = ["--expose-gc", "--require", resolve("bench/report-heap.cjs")];
const server = spawn(process.execPath, [...preload, CLI, "serve", "--http", "127.0.0.1:0"], {
  cwd: workspace,
  env: { ...env, TOOLCRIB_TOKEN: TOKEN },
  stdio: ["ignore", "ignore", "pipe"],
});
process.on("exit", () => server.kill("SIGKILL"));
setTimeout(() => assert.fail("The soak did not finish in time."), DEADLINE_MS).unref();
const url = new URL("/mcp", await printed(/(http:\/\/127[\d.:]+)/));

/** The first group of the next text on the server's stderr that matches. */
async function printed(pattern) {
  for await (const [text] of on(server.stderr, "data")) if (pattern.test(text)) return pattern.exec(text)[1];
}

async function connect() {
  const client = new Client({ name: "soak", version: "1" });
  await client.connect(
    new StreamableHTTPClientTransport(url, { requestInit: { headers: { authorization: `Bearer ${TOKEN}` } } }),
  );
  return client;
}

const outcomes = new Map();
const answered = [];

async function makeCall(client, number) {
  const mark = `mark-${number}-`;
  const kind = number % 50 === 0 ? "cancelled" : ["echo", "echo", "git", "refused"][number % 4];
  const command = {
    echo: `echo ${mark}; echo ${mark} >&2`,
    cancelled: `sleep 60 # ${mark}`,
    refused: `git add ${mark}`,
  }[kind];
  const call =
    kind === "git"
      ? { name: "git_query", arguments: { args: ["log", `--format=format:${mark}`] } }
      : { name: "bash_run", arguments: { command } };
  const signal = kind === "cancelled" ? AbortSignal.timeout(1000) : undefined;
  const result = await client.callTool(call, undefined, { signal }).catch((error) => assert(signal?.aborted, error));
  const outcome = result ? (result._meta?.["toolcrib/error"]?.code ?? "ok") : "cancelled by the client";
  outcomes.set(outcome, (outcomes.get(outcome) ?? 0) + 1);
  answered.push(mark);
  if (!result) return;
  const { text } = result.content[0];
  assert([kind === "refused" ? "CANONICAL_ROUTED" : "ok", "UNAVAILABLE"].includes(outcome), text);
  assert(
    (text.match(/mark-\d+-/g) ?? []).every((seen) => seen === mark),
    `output crossed: ${text}`,
  );
  if (outcome === "ok") assert.equal(result.structuredContent.stdout.trim(), mark);
}

function disturb(round) {
  const folder = join(home, ".config/toolcrib/toolboxes/bash");
  mkdirSync(folder, { recursive: true });
  if (round % 2 === 0) {
    const name = round % 4 === 0 ? "toolcrib-shell" : "toolcrib-git";
    const victim = tree(server.pid).find((pid) => readProc(pid, "comm").trim() === name);
    if (victim) process.kill(victim, "SIGKILL");
  } else {
    writeFileSync(join(folder, "draft"), `name: bash\nspec: {timeout_ms: ${600_000 + round}}\n`);
    renameSync(join(folder, "draft"), join(folder, "toolbox.yaml"));
  }
}

/** With one fresh sandbox for each toolbox, so that both readings are of the same state. */
async function footprint(client) {
  for (const round of [0, 2]) disturb(round);
  await sleep(3000);
  await client.callTool({ name: "bash_run", arguments: { command: "true" } });
  await client.callTool({ name: "git_status" });
  server.kill("SIGUSR2");
  const live = await printed(/live bytes: (\d+)/);
  const pids = tree(server.pid);
  return {
    processes: pids.length,
    descriptors: readdirSync(`/proc/${server.pid}/fd`).filter((fd) => readProc(server.pid, `fdinfo/${fd}`)).length,
    liveMegabytes: Number((live / 2 ** 20).toFixed(1)),
    pssMegabytes: Math.round(pss(pids)),
  };
}

let [next, round, seconds] = [0, 0, 0];

async function callUpTo(last) {
  const started = Date.now();
  const chaos = setInterval(() => disturb(round++), 4000);
  const caller = async () => {
    const client = await connect();
    while (next < last) await makeCall(client, next++);
    await client.transport.terminateSession();
    await client.close();
  };
  await Promise.all(Array.from({ length: CALLERS }, caller));
  clearInterval(chaos);
  seconds += Math.round((Date.now() - started) / 1000);
  await sleep(10_000);
}

const probe = await connect();
const before = await footprint(probe);
// The first calls load modules and fill caches, so a leak is measured from here.
await callUpTo(CALLS / 5);
const warm = await footprint(probe);
await callUpTo(CALLS);
const after = await footprint(probe);
await probe.close();
server.kill();
await once(server, "exit");

const state = join(home, ".local/state/toolcrib");
const entries = readdirSync(state)
  .filter((name) => name.endsWith(".jsonl"))
  .flatMap((name) =>
    readFileSync(join(state, name), "utf8")
      .trim()
      .split("\n")
      .map((line) => JSON.parse(line)),
  );
const audited = entries
  .filter(({ event }) => event === "call" || event === "refusal")
  .flatMap((entry) => /mark-\d+-/.exec(JSON.stringify(entry.arguments))?.[0] ?? []);
console.log({
  calls: answered.length,
  seconds,
  disturbances: round,
  outcomes: Object.fromEntries(outcomes),
  audited: audited.length,
  before,
  warm,
  after,
});
assert(audited.sort().join() === answered.sort().join(), "the audit trail does not have each call exactly once");
assert(
  after.processes <= before.processes && after.descriptors <= before.descriptors + 2,
  "processes or descriptors leaked",
);
assert(after.liveMegabytes <= warm.liveMegabytes + 1, "the host keeps memory for calls that have ended");
assert(after.pssMegabytes <= before.pssMegabytes * 1.25, "memory did not come back");
