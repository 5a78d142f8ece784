// Measures toolcrib through a real MCP client on stdio, beside the floor and the peers for the same work.
// The argument is the node_modules folder that holds the peers.
import { mkdirSync, mkdtempSync, readdirSync, rmSync, writeFileSync } from "node:fs";
import { join, resolve } from "node:path";
import { setTimeout as sleep } from "node:timers/promises";
import { CLI, connect, scratch } from "../scripts/scratch.mjs";
import { startSpawner } from "./commands.mjs";
import { longScript, withFiles, writeManifest } from "./large-places.mjs";
import { median, printHeader, printMachine, printRow, quantile, showMs, takeTurns } from "./measure.mjs";
import { pss, tree } from "./processes.mjs";
import { calling, callingCold, ECHO, starting } from "./servers.mjs";

const [peers] = process.argv.slice(2);
const SERVERS = {
  toolcrib: [CLI, "serve"],
  ...(peers && {
    "mcp-server-commands": [join(peers, "mcp-server-commands/build/index.js")],
    "git-mcp-server": [join(peers, "@cyanheads/git-mcp-server/dist/index.js")],
  }),
};

const place = scratch(200);
writeFileSync(join(place.workspace, "file-0.txt"), "changed\n");
const { running, close } = await startSpawner(place);
const bash = running(["bash", "-c", ECHO.command], "hi");
const node = running([process.execPath, "-e", "0"], "");

printMachine();
printHeader("Work", "Done by", "Median", "p99", "To the floor", "Target");
const memory = await warmCalls();
if (peers) await otherSandboxes();
await starts();
await largeWork();
printHeader("Memory after those calls", "PSS", "Target");
for (const [name, megabytes] of memory)
  printRow(name, `${megabytes.toFixed(0)} MB`, name === "toolcrib" ? verdict(megabytes, 133, " MB") : "");
await close();

async function warmCalls() {
  const servers = {};
  for (const [name, args] of Object.entries(SERVERS)) servers[name] = await connect(place, args);
  const { toolcrib, "mcp-server-commands": commands, "git-mcp-server": git } = servers;
  const echoes = {
    "spawning bash": bash,
    toolcrib: calling(toolcrib, "bash_run", ECHO, "hi"),
    ...(commands && { "mcp-server-commands": calling(commands, "run_command", ECHO, "hi") }),
  };
  report("`echo hi`", await takeTurns(echoes, 1000), ["mcp-server-commands", 1]);
  const statuses = {
    "spawning git": running(["git", "status", "--porcelain"], "file-0.txt"),
    toolcrib: calling(toolcrib, "git_status", {}, "file-0.txt"),
    ...(git && { "git-mcp-server": calling(git, "git_status", { path: place.workspace }, "file-0.txt") }),
  };
  report("git status, 200 files", await takeTurns(statuses, 1000), ["git-mcp-server", 0.75]);
  await commandsInScripts(toolcrib);
  // PSS divides Node's own pages among its processes, so each server is read with as few others as possible.
  await commands?.client.close();
  const peer = git && ["git-mcp-server", pss(tree(git.pid))];
  await git?.client.close();
  const own = ["toolcrib", pss(tree(toolcrib.pid))];
  await toolcrib.client.close();
  return peer ? [own, peer] : [own];
}

/** What a command adds is the script with it, less the script without it. */
async function commandsInScripts(toolcrib) {
  const script = (command, expected) => calling(toolcrib, "bash_run", { command }, expected);
  const contenders = {
    direct: calling(toolcrib, "git_query", { args: ["rev-parse", "--git-dir"] }, ".git"),
    empty: script(ECHO.command, "hi"),
    "as a command": script("git_query -- rev-parse --git-dir", ".git"),
    "through the mask": script("g=git; $g rev-parse --git-dir", ".git"),
  };
  const { direct, empty, ...scripts } = await takeTurns(contenders, 300);
  printRow(
    "`git_query` in a script",
    "the direct call",
    showMs(median(direct)),
    showMs(quantile(direct, 0.99)),
    "",
    "",
  );
  for (const [name, times] of Object.entries(scripts)) {
    const added = median(times) - median(empty);
    printRow(
      "",
      `added ${name}`,
      showMs(added),
      "",
      `${(added / median(direct)).toFixed(2)}×`,
      verdict(added / median(direct), 2, "×"),
    );
  }
}

async function otherSandboxes() {
  const runtime = join(peers, "@anthropic-ai/sandbox-runtime/dist");
  const library = await startSpawner(place, join(runtime, "index.js"));
  const vendor = join(peers, `@openai/codex-linux-${process.arch}/vendor`);
  const codex = join(vendor, readdirSync(vendor)[0], "bin/codex");
  const contenders = {
    "spawning bash": bash,
    "sandbox-runtime, as a library": library.running([ECHO.command], "hi"),
    "`codex sandbox`": running(
      ["env", `CODEX_HOME=${codexHome()}`, codex, "sandbox", "--", "bash", "-c", ECHO.command],
      "hi",
    ),
    "`srt`": running([process.execPath, join(runtime, "cli.js"), "-c", ECHO.command], "hi"),
  };
  report("`echo hi`, other sandboxes", await takeTurns(contenders, 30, 3));
  await library.close();
}

/** Codex does not keep its helpers in a temporary folder. */
function codexHome() {
  mkdirSync("node_modules/.cache", { recursive: true });
  const folder = mkdtempSync(resolve("node_modules/.cache/codex-"));
  process.on("exit", () => rmSync(folder, { recursive: true, force: true }));
  return folder;
}

async function starts() {
  const contenders = Object.entries(SERVERS).map(([name, args]) => [name, starting(place, args)]);
  const unrecorded = async () => {
    rmSync(join(place.home, ".local/state/toolcrib/openings"), { recursive: true, force: true });
    return starting(place, undefined, 500)();
  };
  const all = { "bare node": node, "toolcrib, the first time": unrecorded, ...Object.fromEntries(contenders) };
  report("Start to tool list", await takeTurns(all, 30, 3), ["mcp-server-commands", 1.3]);
  // A model thinks between two calls, and a call after a pause is slower than one in a burst.
  const server = await connect(place);
  const echo = calling(server, "bash_run", ECHO, "hi");
  await takeTurns({ echo }, 0, 500);
  const firsts = {
    "a warm call": async () => (await takeTurns({ echo }, 1, 5)).echo[0],
    "a warm call after a second": () => sleep(1000).then(echo),
    toolcrib: callingCold(place, 1000, "bash_run", ECHO, "hi"),
  };
  report("First call, a second after the list", await takeTurns(firsts, 20, 2), ["a warm call", 3]);
  await server.client.close();
}

async function largeWork() {
  const { command, count } = longScript(1);
  writeFileSync(join(place.root, "script"), command);
  const hidden = withFiles(100_000);
  writeManifest(hidden, "bash", "sandbox: {profiles: [hide-dotenv]}");
  const [plain, guarded] = [await connect(place), await connect(hidden)];
  const echoes = {
    "the plain call": calling(plain, "bash_run", ECHO, "hi"),
    toolcrib: calling(guarded, "bash_run", ECHO, "hi"),
  };
  report("`echo hi` with `hide-dotenv`, 100,000 files", await takeTurns(echoes, 1000), ["the plain call", 1.1]);
  const scripts = {
    bash: running(["bash", join(place.root, "script")], count),
    toolcrib: calling(plain, "bash_run", { command }, count),
  };
  report("A 1 MiB script", await takeTurns(scripts, 20, 3), ["bash", 1.5]);
  await Promise.all([plain, guarded].map(({ client }) => client.close()));
}

/** The first contender is the floor. The target is a ratio to the contender that it names, if that one ran. */
function report(work, samples, [rival, target] = []) {
  const floor = median(Object.values(samples)[0]);
  for (const [index, [name, times]] of Object.entries(samples).entries()) {
    const toFloor = index > 0 ? `${(median(times) / floor).toFixed(2)}×` : "";
    const ratio = name === "toolcrib" && samples[rival] && median(times) / median(samples[rival]);
    const judged = ratio ? `${ratio.toFixed(2)}× ${rival}; ${verdict(ratio, target, "×")}` : "";
    printRow(index > 0 ? "" : work, name, showMs(median(times)), showMs(quantile(times, 0.99)), toFloor, judged);
  }
}

function verdict(value, target, unit) {
  return `${target}${unit}: ${value <= target ? "met" : "MISSED"}`;
}
