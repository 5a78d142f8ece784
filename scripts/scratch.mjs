import { execFileSync } from "node:child_process";
import { mkdirSync, mkdtempSync, realpathSync, rmSync, writeFileSync } from "node:fs";
import { dirname, join, resolve } from "node:path";
import { Client } from "@modelcontextprotocol/sdk/client/index.js";
import { StdioClientTransport } from "@modelcontextprotocol/sdk/client/stdio.js";

export const CLI = resolve(process.env.TOOLCRIB_CLI ?? "dist/cli.cjs");

const roots = [];
process.on("exit", () => {
  for (const root of roots) rmSync(root, { recursive: true, force: true, maxRetries: 5 });
});

/** A repository and a HOME that are removed when this process exits. */
export function scratch(files = 1) {
  const root = realpathSync(mkdtempSync("/tmp/tc-"));
  roots.push(root);
  const [home, workspace] = ["home", "project"].map((name) => join(root, name));
  for (const folder of [home, workspace]) mkdirSync(folder);
  const env = {
    HOME: home,
    TMPDIR: root,
    PATH: `${dirname(process.execPath)}:/usr/local/bin:/usr/bin:/bin`,
    DOCKER_HOST: `unix://${root}/none`,
    NIX_DAEMON_SOCKET_PATH: `${root}/none`,
  };
  const git = (...args) => execFileSync("git", args, { cwd: workspace, env });
  writeFileSync(
    join(home, ".gitconfig"),
    "[user]\nname = Demo\nemail = demo@example.com\n[init]\ndefaultBranch = main\n",
  );
  for (let index = 0; index < files; index++) writeFileSync(join(workspace, `file-${index}.txt`), `${index}\n`);
  git("init", "-q");
  git("add", ".");
  git("commit", "-qm", "First");
  return { root, home, workspace, env };
}

export async function connect({ workspace, env }, args = [CLI, "serve"]) {
  const transport = new StdioClientTransport({
    command: process.execPath,
    args,
    cwd: workspace,
    env,
    stderr: "ignore",
  });
  const client = new Client({ name: "toolcrib-scripts", version: "1" });
  await client.connect(transport);
  const { tools } = await client.listTools();
  const call = (name, given = {}, options = {}) => client.callTool({ name, arguments: given }, undefined, options);
  return { client, tools, call, pid: transport.pid };
}
