// Measures toolcrib through a real MCP client on stdio, beside the floor for the same work. Linux only.
import { spawn } from "node:child_process";
import { readFileSync, writeFileSync } from "node:fs";
import { cpus } from "node:os";
import { join } from "node:path";
import { connect, scratch } from "../scripts/scratch.mjs";
import { pss, tree } from "./processes.mjs";

const place = scratch(200);
const { workspace: cwd, env } = place;
const run =
  (program, ...args) =>
  () =>
    new Promise((done) =>
      spawn(program, args, { cwd, env, stdio: ["ignore", "pipe", "pipe"] })
        .on("close", done)
        .stdout.resume(),
    );
const checked = (server, name, given) => async () => {
  const result = await server.call(name, given);
  if (result.isError) throw new Error(result.content[0].text);
};

async function time(work) {
  const start = performance.now();
  await work();
  return performance.now() - start;
}

/** The two take turns, so that both meet the same noise. */
async function compare(floor, work, rounds) {
  const pairs = [];
  for (let round = -rounds / 2; round < rounds; round++) pairs.push([await time(floor), await time(work)]);
  return pairs.slice(-rounds);
}

function report(name, pairs, target) {
  const at = (side, share) =>
    pairs.map((pair) => pair[side]).sort((a, b) => a - b)[Math.floor(share * (pairs.length - 1))];
  const cells = [at(0, 0.5), at(1, 0.5), at(1, 0.99)].map((ms) => `${ms.toFixed(1)} ms`);
  console.log(`| ${name} | ${cells.join(" | ")} | ${(at(1, 0.5) / at(0, 0.5)).toFixed(2)}× | ${target}× |`);
}

console.log(
  `${cpus().length} × ${cpus()[0].model}, Node ${process.version}, load ${readFileSync("/proc/loadavg", "utf8").split(" ")[0]}\n`,
);
console.log(
  "| Work | Floor, median | toolcrib, median | p99 | Ratio | Target |\n| --- | --- | --- | --- | --- | --- |",
);
const [starts, firstCalls] = [[], []];
for (let round = 0; round < 10; round++) {
  let cold;
  const bare = await time(run(process.execPath, "-e", "0"));
  starts.push([bare, await time(async () => (cold = await connect(place)))]);
  firstCalls.push([bare, await time(checked(cold, "bash_run", { command: "echo hi" }))]);
  await cold.client.close();
}
const server = await connect(place);
writeFileSync(join(cwd, "file-0.txt"), "changed\n");
report(
  "`echo hi`",
  await compare(run("bash", "-c", "echo hi"), checked(server, "bash_run", { command: "echo hi" }), 600),
  2,
);
report(
  "git status, 200 files",
  await compare(run("git", "status", "--porcelain"), checked(server, "git_status"), 400),
  1.8,
);
report("Start to tool list", starts, 7);
report("First call, sandbox cold", firstCalls, 10);
console.log(`\nHost, bash and git together: ${pss(tree(server.pid)).toFixed(0)} MB PSS (target 150)`);
await server.client.close();
