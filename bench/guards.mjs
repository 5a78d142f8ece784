// Shows how soon the watcher acts, and what guards cost a call.
import { existsSync, renameSync, rmSync, statSync, writeFileSync } from "node:fs";
import { join } from "node:path";
import { setTimeout as sleep } from "node:timers/promises";
import { connect, scratch } from "../scripts/scratch.mjs";
import { withFiles, writeManifest } from "./large-places.mjs";
import { median, printHeader, printMachine, printRow, quantile, showMs, takeTurns } from "./measure.mjs";
import { calling, ECHO } from "./servers.mjs";

/** Fewer than the quarantines that stop a sandbox. */
const ROUNDS = 8;
const REST_MS = 1500;

printMachine();
printHeader("Workspace", "What", "Median", "Slowest");
await measure("One file", scratch());
const large = withFiles(100_000);
writeManifest(large, "bash", "sandbox: {profiles: [hide-dotenv]}");
await measure("5,050 folders, `hide-dotenv`", large);

async function measure(name, place) {
  const at = (path) => join(place.workspace, path);
  writeFileSync(at(".envrc"), "");
  const server = await connect(place);
  const calls = await takeTurns({ "`echo hi`": calling(server, "bash_run", ECHO, "hi") }, 100);
  await server.call("bash_run", { command: "while :; do echo >> .envrc; sleep 0.001; done 2>/dev/null &" });
  const reactions = await takeTurns(
    {
      async "From a save by rename to a loop's last write"() {
        writeFileSync(at("draft"), "");
        const start = Date.now();
        renameSync(at("draft"), at(".envrc"));
        await sleep(REST_MS);
        return Math.max(0, statSync(at(".envrc")).mtimeMs - start);
      },
      async "From creating `.mcp.json` to its quarantine"() {
        const start = performance.now();
        writeFileSync(at(".mcp.json"), "{}");
        while (existsSync(at(".mcp.json")) && performance.now() - start < 30_000) await sleep(1);
        const ms = performance.now() - start;
        rmSync(at(".mcp.json"), { force: true });
        await sleep(REST_MS);
        return ms;
      },
    },
    ROUNDS,
    1,
  );
  for (const [index, [what, samples]] of Object.entries({ ...calls, ...reactions }).entries())
    printRow(index > 0 ? "" : name, what, showMs(median(samples)), showMs(quantile(samples, 1)));
  await server.client.close();
}
