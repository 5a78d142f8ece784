// Drives the real coding agents against a mock model: node scripts/clients.mjs [CLIENT…]
// CLIENTS_FOLDER keeps the installation for another run. VERBOSE=1 prints what each model saw.
import { execFileSync, spawn, spawnSync } from "node:child_process";
import { once } from "node:events";
import { existsSync, mkdirSync, readFileSync, symlinkSync, writeFileSync } from "node:fs";
import { dirname, join, resolve } from "node:path";
import { judge, newConversation, VARIABLES } from "./clients/conversation.mjs";
import { DRIVERS } from "./clients/drivers.mjs";
import { startMockModel } from "./clients/mock-model.mjs";
import { CLI, scratch } from "./scratch.mjs";

const RUN_LIMIT_MS = 180_000;
const CASES = {
  "from the root": {},
  "from a subfolder": { start: "src/deep" },
  "with tracked settings, from a subfolder": { start: "src/deep", tracked: true },
  "with a subfolder as the workspace": { start: "src", at: "src" },
  "with full access": { fullAccess: true },
  "after --undo": { undone: true },
};

const names = process.argv.length > 2 ? process.argv.slice(2) : Object.keys(DRIVERS);
const unknown = names.find((name) => !Object.hasOwn(DRIVERS, name));
if (unknown) {
  console.error(`There is no client "${unknown}". Use ${Object.keys(DRIVERS).join(", ")}.`);
  process.exit(2);
}
const folder = resolve(process.env.CLIENTS_FOLDER ?? scratch().home);
if (process.env.CLIENTS_READY || !installAndRunOffline()) {
  for (const name of names) {
    const { version } = JSON.parse(readFileSync(join(folder, "node_modules", DRIVERS[name].package, "package.json")));
    for (const [title, setting] of Object.entries(CASES).filter(([title]) => title.includes(process.env.CASE ?? ""))) {
      if (setting.fullAccess && !DRIVERS[name].fullAccess) continue;
      const failed = await tryClient(name, setting);
      console.log(
        `${failed.length > 0 ? "FAILED" : "ok    "} ${name} ${version}, ${title}${failed.map((check) => `\n         not true: ${check}`).join("")}`,
      );
      if (failed.length > 0) process.exitCode = 1;
    }
  }
}

/** On Linux the rest runs with no network but loopback, so that no client can call home. */
function installAndRunOffline() {
  const missing = names
    .map((name) => DRIVERS[name].package)
    .filter((name) => !existsSync(join(folder, "node_modules", name)));
  mkdirSync(folder, { recursive: true });
  if (missing.length > 0)
    execFileSync("npm", ["install", "--prefix", folder, "--no-audit", "--no-fund", ...missing], { stdio: "inherit" });
  if (process.platform !== "linux") return false;
  const env = { ...process.env, CLIENTS_FOLDER: folder, CLIENTS_READY: "1" };
  const args = ["--dev-bind", "/", "/", "--unshare-net", "--die-with-parent", ...process.argv];
  process.exitCode = spawnSync("bwrap", args, { env, stdio: "inherit" }).status ?? 1;
  return true;
}

async function tryClient(name, { start = ".", at = ".", tracked, fullAccess, undone }) {
  const driver = DRIVERS[name];
  const place = scratch();
  const { root, home, workspace, env } = place;
  const run = (program, ...args) => execFileSync(program, args, { cwd: workspace, env, encoding: "utf8" });
  const files = {
    ...driver.home?.(place),
    ".config/toolcrib/toolboxes/bash/toolbox.yaml": "name: bash\nsandbox: {env: [DEMO_KEY_NAME]}\n",
    ".config/toolcrib/toolboxes/git/toolbox.yaml": "name: git\napproval: {git_tag: ask}\n",
  };
  for (const [file, text] of Object.entries(files)) write(join(home, file), text);
  write(join(workspace, "src/deep/file.txt"), "deep\n");
  if (tracked) write(join(workspace, driver.settings), driver.settings.endsWith(".json") ? "{}\n" : "");
  run("git", "add", ".");
  run("git", "commit", "-qm", "Second");
  mkdirSync(join(root, "bin"));
  symlinkSync(CLI, join(root, "bin/toolcrib"));
  Object.assign(env, VARIABLES, { PATH: `${root}/bin:${env.PATH}` });
  run("toolcrib", "setup", name, "--yes", "--workspace", at);
  if (undone) run("toolcrib", "setup", name, "--undo", "--yes");
  const failed = [];
  if (/^\?\?/m.test(run("git", "status", "--porcelain"))) failed.push("git status shows no new file");
  if (run("git", "diff").includes(root)) failed.push("no tracked file holds a path of this machine");

  const { seen, respond } = newConversation();
  const model = await startMockModel(respond);
  const launch = driver.launch(model);
  const cwd = join(workspace, start);
  const client = spawn(
    join(folder, "node_modules/.bin", name),
    [...launch.args, ...(fullAccess ? driver.fullAccess : [])],
    {
      cwd,
      env: { ...env, ...launch.env, PWD: cwd },
      stdio: ["ignore", ...Array(2).fill(process.env.VERBOSE ? "inherit" : "ignore")],
      timeout: RUN_LIMIT_MS,
    },
  );
  await once(client, "exit");
  model.close();
  if (process.env.VERBOSE) console.log(seen.tools?.join(" "), seen.results);
  if (!undone) return [...failed, ...judge(seen, place, driver)];
  const isBack = seen.tools?.some((tool) => driver.shells.test(tool)) && !seen.tools.join().includes("bash_run");
  return isBack ? failed : [...failed, "its own shell is back, and toolcrib is gone"];
}

function write(file, text) {
  mkdirSync(dirname(file), { recursive: true });
  writeFileSync(file, text);
}
