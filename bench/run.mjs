// Installs the peers into a scratch folder, then measures with no network. Linux only.
import { execFileSync, spawnSync } from "node:child_process";
import { mkdtempSync, rmSync } from "node:fs";
import { tmpdir } from "node:os";
import { join } from "node:path";
import { parseArgs } from "node:util";

const PEERS = [
  "mcp-server-commands@0.5.0",
  "@anthropic-ai/sandbox-runtime@0.0.78",
  "@openai/codex@0.177.3",
  "@cyanheads/git-mcp-server@2.15.3",
];
const PARTS = ["speed", "steps", "scale", "guards", "undo", "credentials", "environments"];
const USAGE = `Usage: npm run bench -- ${PARTS.map((part) => `[${part}]`).join(" ")} [--no-peers]`;

const { values, positionals } = parseArgs({ allowPositionals: true, options: { "no-peers": { type: "boolean" } } });
const parts = positionals.length > 0 ? positionals : PARTS;
if (parts.some((part) => !PARTS.includes(part))) fail(USAGE);
const peers = parts.includes("speed") && !values["no-peers"] ? [installPeers()] : [];
for (const part of parts) {
  const offline = ["--dev-bind", "/", "/", "--unshare-net", "--die-with-parent"];
  const { status } = spawnSync("bwrap", [...offline, process.execPath, `bench/${part}.mjs`, ...peers], {
    stdio: "inherit",
  });
  if (status !== 0) process.exitCode = 1;
}

function installPeers() {
  const missing = ["socat", "rg"].filter((name) => spawnSync("sh", ["-c", `command -v ${name}`]).status !== 0);
  if (missing.length > 0)
    fail(`sandbox-runtime needs ${missing.join(" and ")}. Install socat and ripgrep, or pass --no-peers.`);
  const folder = mkdtempSync(join(tmpdir(), "toolcrib-peers-"));
  process.on("exit", () => rmSync(folder, { recursive: true, force: true }));
  console.log(`Installing ${PEERS.join(", ")}.`);
  const quiet = ["--ignore-scripts", "--no-audit", "--no-fund", "--loglevel=error"];
  execFileSync("npm", ["install", "--prefix", folder, ...quiet, ...PEERS], { stdio: ["ignore", "ignore", "inherit"] });
  return join(folder, "node_modules");
}

function fail(message) {
  console.error(message);
  process.exit(2);
}
