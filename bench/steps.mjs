// Where a call's time goes. Each call gets one step further than the one before, so a step is a difference of medians.
import { writeFileSync } from "node:fs";
import { join } from "node:path";
import { EmptyResultSchema } from "@modelcontextprotocol/sdk/types.js";
import { connect, scratch } from "../scripts/scratch.mjs";
import { longScript } from "./large-places.mjs";
import { median, printHeader, printMachine, printRow, showMs, takeTurns, timed } from "./measure.mjs";
import { calling, ECHO } from "./servers.mjs";

const STEPS = [
  "The client, stdio and the MCP SDK",
  "The host routes and audits",
  "Guards, undo, and gRPC to the toolbox",
  "The toolbox checks the call and starts the program",
  "The script's own work",
];

const place = scratch(200);
writeFileSync(join(place.workspace, "file-0.txt"), "changed\n");
const server = await connect(place);
const { command, count } = longScript(1);

const columns = {
  "`echo hi`": await climb(1000, ECHO, [
    rejected("bash_run", { command: "\0" }, "NUL"),
    calling(server, "bash_run", ECHO, "hi"),
  ]),
  "`git_status`": await climb(1000, {}, [
    rejected("git_status", { repo: "absent" }, "absent"),
    calling(server, "git_status", {}, "file-0.txt"),
  ]),
  "A 1 MiB script": await climb(20, { command }, [
    rejected("bash_run", { command: `\0${command}` }, "NUL"),
    calling(server, "bash_run", { command: `echo hi; exit\n${command}` }, "hi"),
    calling(server, "bash_run", { command }, count),
  ]),
};
await server.client.close();

printMachine();
printHeader("Step", ...Object.keys(columns));
for (const [index, step] of STEPS.entries()) {
  const added = (totals) => (index < totals.length ? showMs(totals[index] - (totals[index - 1] ?? 0)) : "");
  printRow(step, ...Object.values(columns).map(added));
}
printRow("The whole call", ...Object.values(columns).map((totals) => showMs(totals.at(-1))));

/** The first two steps are a ping and a call of no tool, which carry the same arguments. */
async function climb(rounds, given, further) {
  const ping = timed(() => server.client.request({ method: "ping", params: { _meta: given } }, EmptyResultSchema));
  const samples = await takeTurns({ ...[ping, rejected("bash_absent", given, "NOT_FOUND"), ...further] }, rounds);
  return Object.values(samples).map(median);
}

function rejected(name, given, expected) {
  return timed(async () => {
    const { isError, content } = await server.call(name, given);
    if (!isError || !content[0].text.includes(expected)) throw new Error(`${name} answered: ${content[0].text}`);
  });
}
