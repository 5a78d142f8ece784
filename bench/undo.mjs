// What undo costs: each kind of work with undo on and off, in turns.
import { execFileSync } from "node:child_process";
import { copyFileSync, existsSync, mkdirSync, readFileSync, rmSync, writeFileSync } from "node:fs";
import { homedir } from "node:os";
import { join } from "node:path";
import { setTimeout as sleep } from "node:timers/promises";
import { connect, scratch } from "../scripts/scratch.mjs";
import { withFiles, writeManifest } from "./large-places.mjs";
import { median, printHeader, printMachine, printRow, showMs, takeTurns, timed } from "./measure.mjs";
import { calling, ECHO } from "./servers.mjs";

/** A smaller number makes a rough run. */
const MANY = Number(process.env.BENCH_FILES ?? 100_000);
const PATIENCE_MS = 600_000;
const rounds = (count) => Math.max(3, Math.round((count * MANY) / 100_000));

printMachine();
printHeader("Workspace", "Work", "Undo off", "Undo on", "Ratio", "`git status`");
for (const count of [200, MANY]) {
  const place = withFiles(count);
  const size = `${count.toLocaleString("en")} files`;
  const status = () => execFileSync("git", ["status", "--porcelain"], { cwd: place.workspace, env: place.env });
  const floor = showMs(median((await takeTurns({ git: timed(status) }, 5)).git));
  await compare(size, "First call, at once", sides(place), (side) => firstCall(side, 0), rounds(9), floor);
  await compare("", "First call, a second after the list", sides(place), (side) => firstCall(side, 1000), rounds(9));
  await warm("", "`echo hi`", place, ECHO.command, rounds(1000));
  for (const changed of [1, 10, 100]) {
    const command = `for n in {1..${changed}}; do echo $n $RANDOM$RANDOM > "new-$n"; done; echo hi`;
    await warm("", changed === 1 ? "Rewrite 1 file" : `Rewrite ${changed} files`, place, command, rounds(100));
  }
}
const project = npmProject();
if (project)
  await warm(
    "toolcrib's own packages",
    "`npm ci`",
    project,
    "npm ci --offline --ignore-scripts --no-audit --cache .cache && echo hi",
    rounds(7),
  );

/** The same workspace, from a HOME with undo off and one with it on. */
function sides(place) {
  return [false, true].map((undo) => {
    const home = join(place.root, `home-${undo}`);
    rmSync(home, { recursive: true, force: true });
    writeManifest({ home }, "bash", `spec: {undo: ${undo}}`);
    return { ...place, env: { ...place.env, HOME: home } };
  });
}

function firstCall(side, pauseMs) {
  return async () => {
    const server = await connect(side);
    await sleep(pauseMs);
    const ms = await calling(server, "bash_run", ECHO, "hi")();
    await server.client.close();
    return ms;
  };
}

/** What the server with undo off changes is an outside edit to the other, which takes it up before its turn is timed. */
async function warm(size, work, place, command, count) {
  const servers = await Promise.all(sides(place).map((side) => connect(side)));
  const contender = (server) => async () => {
    if (command !== ECHO.command) await server.call("bash_run", ECHO);
    const patient = { call: (name, given) => server.call(name, given, { timeout: PATIENCE_MS }) };
    return calling(patient, "bash_run", { command, wait_ms: PATIENCE_MS }, "hi")();
  };
  await compare(size, work, servers, contender, count);
  await Promise.all(servers.map(({ client }) => client.close()));
}

async function compare(size, work, [off, on], contenderOf, count, floor = "") {
  const samples = await takeTurns({ off: contenderOf(off), on: contenderOf(on) }, count, Math.ceil(count / 5));
  const [without, withUndo] = [median(samples.off), median(samples.on)];
  printRow(size, work, showMs(without), showMs(withUndo), `${(withUndo / without).toFixed(2)}×`, floor);
}

/** There is no network, so the packages come from the cache that installing this project has filled. */
function npmProject() {
  const cache = join(process.env.npm_config_cache ?? join(homedir(), ".npm"), "_cacache");
  if (!existsSync(cache)) return console.error(`\nnpm ci is left out, since ${cache} is missing. Run npm ci first.`);
  const place = scratch();
  for (const file of ["package.json", "package-lock.json"]) copyFileSync(file, join(place.workspace, file));
  writeFileSync(join(place.workspace, ".gitignore"), `${readFileSync(".gitignore", "utf8")}\n.cache/\n`);
  mkdirSync(join(place.workspace, ".cache"));
  execFileSync("cp", ["-r", cache, join(place.workspace, ".cache")]);
  const registry = execFileSync("npm", ["config", "get", "registry"], { encoding: "utf8" });
  writeFileSync(join(place.workspace, ".npmrc"), `registry=${registry}`);
  return place;
}
