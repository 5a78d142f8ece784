// Mixed calls from 32 callers to two servers on one workspace. In the first half toolboxes are killed and the policy
// changes. In the second nothing restarts, so that a leak shows. It stops by itself. Linux only. Usage: soak.mjs [CALLS]
import assert from "node:assert/strict";
import { spawnSync } from "node:child_process";
import { once } from "node:events";
import { existsSync, linkSync, mkdirSync, readdirSync, readFileSync, statSync, writeFileSync } from "node:fs";
import { createServer } from "node:http";
import { join } from "node:path";
import { setTimeout as sleep } from "node:timers/promises";
import { scratch } from "../scripts/scratch.mjs";
import { MARK, makeCall, SECRET, tally } from "./soak/calls.mjs";
import { disturbancesFor, writeOverlay } from "./soak/disturbances.mjs";
import { startServer } from "./soak/server.mjs";

const CALLS = Number(process.argv[2] ?? 20_000);
const CALLERS = 32;
const DISTURB_MS = 4000;
const MAX_FAULTS = 20;
const STALL_MS = 120_000;

const api = createServer(({ url, headers: { authorization } }, response) =>
  response.writeHead(authorization === `Bearer ${SECRET}` ? 200 : 401).end(`${url} ${authorization}`),
);
await once(api.listen(0, "127.0.0.1").unref(), "listening");
const place = { ...scratch(20), api: `http://127.0.0.1:${api.address().port}` };
const [state, trail] = [join(place.home, ".local/state/toolcrib"), join(place.root, "trail")];
place.env.API_TOKEN = SECRET;
writeOverlay(place);
writeFileSync(join(place.workspace, ".envrc"), "");
mkdirSync(trail);
const onLog = (text) => assert(!text.includes(SECRET), "a server's log holds the secret");
const servers = [await startServer(place, onLog), await startServer(place, onLog)];
const operators = await Promise.all(servers.map((server) => server.connect()));
const { gentle, rough } = disturbancesFor(place);
const disturbed = {};
const faults = [];
let [next, round, seconds, lastSeen] = [0, 0, 0, -1];

setInterval(keepTrail, 2000).unref();
setInterval(() => {
  assert(next > lastSeen, "the calls have stalled");
  lastSeen = next;
  console.error(`${next} of ${CALLS} calls`);
}, STALL_MS).unref();

await callUpTo(CALLS * 0.5, { ...gentle, ...rough }, true);
// The first calls of a toolbox load modules and fill caches, so a leak is measured from after them.
await callUpTo(CALLS * 0.6, gentle);
const warm = await Promise.all(servers.map((server) => server.footprint()));
await callUpTo(CALLS, gentle);
const after = await Promise.all(servers.map((server) => server.footprint()));
await Promise.all(operators.map((client) => client.close()));
await Promise.all(servers.map((server) => server.stop()));
keepTrail();

console.dir({ calls: next, seconds, ...tally, disturbed, warm, after }, { depth: 4, breakLength: 120 });
const audited = auditedMarks();
console.dir({ audited: audited.length });
assert.equal(faults.length, 0, "the calls above went wrong");
assert(
  audited.length === next && new Set(audited).size === next,
  "the audit trail does not have each call exactly once",
);
const search = spawnSync("grep", ["-rlF", "--devices=skip", SECRET, place.root], { encoding: "utf8" });
assert.equal(search.status, 1, `a file holds the secret: ${search.stdout}${search.stderr}`);
for (const [index, { processes, live, parts }] of after.entries()) {
  assert(processes <= warm[index].processes, "processes leaked");
  assert(live <= warm[index].live + 1, "a host keeps memory for calls that have ended");
  for (const [name, { pid, descriptors, megabytes }] of Object.entries(parts)) {
    const before = warm[index].parts[name];
    assert.equal(pid, before.pid, `${name} was restarted, which would hide a leak`);
    assert(descriptors <= before.descriptors + 4, `${name} leaks descriptors`);
    assert(megabytes <= before.megabytes * 1.25, `${name} grows`);
  }
}

async function callUpTo(last, disturbances, mayBeLost = false) {
  const started = Date.now();
  const caller = async (_, index) => {
    const client = await servers[index % 2].connect((question) => question.includes("# asks yes"));
    while (next < last) await makeCall(client, next++, place, mayBeLost).catch(noteFault);
    await client.transport.terminateSession();
    await client.close();
  };
  const disturber = async () => {
    const kinds = Object.entries(disturbances);
    for (; next < last; await sleep(DISTURB_MS)) {
      const [[name, disturb], index] = [kinds[++round % kinds.length], Math.floor(round / kinds.length) % 2];
      await Promise.resolve(disturb(round, servers[index], operators[index])).catch(noteFault);
      disturbed[name] = (disturbed[name] ?? 0) + 1;
    }
  };
  await Promise.all([disturber(), ...Array.from({ length: CALLERS }, caller)]);
  seconds += Math.round((Date.now() - started) / 1000);
  await sleep(10_000);
}

/** A long run goes on after a fault, which may not be its only one. */
function noteFault(error) {
  console.error(`After ${next} calls:`, error);
  assert(faults.push(error) < MAX_FAULTS, "too many calls went wrong");
}

/** The trail is bounded, so each of its files gets a second name before it is rotated away. */
function keepTrail() {
  for (const name of existsSync(state) ? readdirSync(state).filter((file) => file.endsWith(".jsonl")) : []) {
    try {
      linkSync(join(state, name), join(trail, `${name}-${Date.now()}`));
    } catch (error) {
      if (error.code !== "ENOENT") throw error;
    }
  }
}

/** Of the calls that clients made, without the commands in their scripts. */
function auditedMarks() {
  const files = new Map(readdirSync(trail).map((name) => [statSync(join(trail, name)).ino, join(trail, name)]));
  return [...files.values()].flatMap((file) =>
    readFileSync(file, "utf8")
      .split("\n")
      .slice(0, -1)
      .map((line) => JSON.parse(line))
      .filter(({ event, parent_id }) => ["call", "refusal"].includes(event) && !parent_id)
      .flatMap((entry) => JSON.stringify(entry.arguments).match(MARK)?.[0] ?? []),
  );
}
