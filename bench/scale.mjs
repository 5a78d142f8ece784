// Shows how cost grows from a large size to ten times that size.
import { writeFileSync } from "node:fs";
import { join } from "node:path";
import { connect, scratch } from "../scripts/scratch.mjs";
import { startSpawner } from "./commands.mjs";
import { longScript, withCommits, withFiles, withToolboxes, writeManifest } from "./large-places.mjs";
import { median, printHeader, printMachine, printRow, showMs, takeTurns } from "./measure.mjs";
import { calling, callingCold, ECHO, starting } from "./servers.mjs";

const ROUNDS = 15;

printMachine();
printHeader("Size", "Work", "Smaller", "Ten times that", "Floor at that size");
const files = [10_000, 100_000].map(withFiles);
await compare("10,000 and 100,000 files", files, (place, server, running) => ({
  ...startRows(place, server),
  "First `git_status`": [callingCold(place, 0, "git_status", {}, "file-0")],
  "`git_status`": [calling(server, "git_status", {}, "file-0"), running(["git", "status", "--porcelain"], "file-0")],
}));
for (const place of files) writeManifest(place, "bash", "sandbox: {profiles: [hide-dotenv]}");
await compare("The same with `hide-dotenv`", files, startRows);
await compare("10,000 and 100,000 commits", [10_000, 100_000].map(withCommits), (_place, server, running) => ({
  "`git_status`": [calling(server, "git_status", {}, "main"), running(["git", "status", "--porcelain"], "")],
  "`git_log`": [calling(server, "git_log", { limit: 20 }, "Change"), running(["git", "log", "-20"], "Change")],
  "`git_blame` of the oldest file": [
    calling(server, "git_blame", { path: "file-0.txt" }, "Demo"),
    running(["git", "blame", "file-0.txt"], "Demo"),
  ],
}));
await compare("10 and 100 toolboxes", [10, 100].map(withToolboxes), startRows);
const scripts = [0.1, 1].map((mebibytes) => ({ ...scratch(), ...longScript(mebibytes) }));
await compare("0.1 and 1 MiB scripts", scripts, ({ root, command, count }, server, running) => {
  writeFileSync(join(root, "script"), command);
  return {
    "`bash_run`": [calling(server, "bash_run", { command }, count), running(["bash", `${root}/script`], count)],
  };
});

function startRows(place, server) {
  return {
    "Start to tool list": [starting(place)],
    "First call": [callingCold(place, 0, "bash_run", ECHO, "hi")],
    "`echo hi`": [calling(server, "bash_run", ECHO, "hi")],
  };
}

/** `rowsOf` gives, for one place, each row's contender and its floor if it has one. */
async function compare(size, places, rowsOf) {
  const sides = [];
  for (const place of places) {
    const [server, spawner] = [await connect(place), await startSpawner(place)];
    sides.push({ server, spawner, rows: rowsOf(place, server, spawner.running) });
  }
  const [smaller, larger] = sides.map(({ rows }) => rows);
  for (const [index, work] of Object.keys(larger).entries()) {
    const samples = await takeTurns({ ...[smaller[work][0], ...larger[work]] }, ROUNDS, 3);
    const [small, large, floor = ""] = Object.values(samples).map((times) => showMs(median(times)));
    printRow(index > 0 ? "" : size, work, small, large, floor);
  }
  for (const { server, spawner } of sides) await Promise.all([server.client.close(), spawner.close()]);
}
