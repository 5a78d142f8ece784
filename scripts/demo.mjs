// A real MCP client walks through the main job on a scratch repository.
import assert from "node:assert/strict";
import { execFileSync } from "node:child_process";
import { mkdirSync, readFileSync, writeFileSync } from "node:fs";
import { join } from "node:path";
import { CLI, connect, scratch } from "./scratch.mjs";

const place = scratch();
const { root, workspace, env } = place;
const { client, tools, call } = await connect(place);
console.log(`\nConnected over MCP. The server offers ${tools.length} tools.`);

async function agent(heading, name, given) {
  const result = await call(name, given);
  console.log(`\n# ${heading}\n> ${name} ${JSON.stringify(given)}\n${result.content[0].text}`);
  return result.structuredContent ?? result._meta["toolcrib/error"];
}

const bash = (heading, command) => agent(heading, "bash_run", { command });
const toolcrib = (...args) => execFileSync(process.execPath, [CLI, ...args], { cwd: workspace, env, encoding: "utf8" });

const whole = "echo hello > notes.txt && git add -A && git commit -qm Notes && git log --format=%s | head -1";
const { script } = await bash("A script that uses git comes back rewritten", whole);
assert.equal((await bash("Its git commands now run in a second sandbox", script)).stdout, "Notes\n");

const prices = join(root, "data/prices.csv");
mkdirSync(join(root, "data"));
writeFileSync(prices, "tea,3\n");
assert.equal((await bash("What lies outside the workspace is denied", `cat ${prices}`)).denials.length, 1);
const [{ id }] = JSON.parse(toolcrib("pending", "--json"));
console.log(`\n# A person approves it\n$ toolcrib approve ${id} --yes\n${toolcrib("approve", id, "--yes").trimEnd()}`);
assert.equal((await bash("The same call passes", `cat ${prices}`)).stdout, "tea,3\n");

writeFileSync(join(workspace, "draft.txt"), "never committed\n");
assert.match((await bash("A script removes uncommitted work", "rm *.txt")).notices.join(), /bash_undo/);
await agent("Undo brings it back", "bash_undo", {});
assert.equal(readFileSync(join(workspace, "draft.txt"), "utf8"), "never committed\n");
await client.close();
