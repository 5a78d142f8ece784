// What an operator, an editor and bad luck do while the calls go on.
import assert from "node:assert/strict";
import { execFile } from "node:child_process";
import { mkdirSync, readFileSync, renameSync, writeFileSync } from "node:fs";
import { dirname, join } from "node:path";
import { setTimeout as sleep } from "node:timers/promises";
import { promisify } from "node:util";
import { CLI } from "../../scripts/scratch.mjs";

const GRANT_SECONDS = 10;

function saveByRename(file, text) {
  mkdirSync(dirname(file), { recursive: true });
  writeFileSync(join(dirname(file), "saving"), text);
  renameSync(join(dirname(file), "saving"), file);
}

export function writeOverlay({ home, api }, round = 0) {
  const overlay = {
    name: "bash",
    sandbox: { credentials: [{ env: "API_TOKEN", hosts: [new URL(api).host] }] },
    approval: { bash_run: { ask: { command: "*# asks*" }, otherwise: "allow" } },
    // A small store, so that it is swept many times.
    spec: { timeout_ms: 600_000 + round, undo: { store_mb: 8 } },
  };
  saveByRename(join(home, ".config/toolcrib/toolboxes/bash/toolbox.yaml"), JSON.stringify(overlay));
}

/** `gentle` ones restart no toolbox. Each takes the round's number, a server, and a client that cannot be asked. */
export function disturbancesFor(place) {
  const { root, workspace, env } = place;
  const toolcrib = (...args) => promisify(execFile)(process.execPath, [CLI, ...args], { cwd: workspace, env });
  /** A call that meets the end of the last disturbance is made again. */
  const bash = async (client, command) => {
    const { structuredContent, _meta } = await client.callTool({ name: "bash_run", arguments: { command } });
    const result = structuredContent ?? _meta["toolcrib/error"];
    return result.code === "UNAVAILABLE" ? bash(client, command) : result;
  };
  const kill = (name) => (_, server) => {
    const victim = server.toolbox(name);
    if (victim) process.kill(victim, "SIGKILL");
  };
  const gentle = {
    async "a guarded file saved by rename"(round, _, client) {
      const file = join(workspace, ".envrc");
      saveByRename(file, `# ${round}\n`);
      assert.equal((await bash(client, "echo planted >> .envrc")).exit_code, 1);
      assert.equal(readFileSync(file, "utf8"), `# ${round}\n`);
    },
    async "a request approved"(round, _, client) {
      const command = `echo once-${round} # asks`;
      const [, id] = /toolcrib approve (\w+)/.exec((await bash(client, command)).message);
      await toolcrib("approve", id, "--yes");
      const passed = await client.callTool({ name: "bash_run", arguments: { command } });
      assert.match(passed.content[0].text, new RegExp(`^(once-${round}\n|UNAVAILABLE)`));
      const [, again] = /toolcrib approve (\w+)/.exec((await bash(client, command)).message);
      await toolcrib("decline", again);
    },
  };
  const rough = {
    "the shell killed": kill("shell"),
    "git killed": kill("git"),
    "a manifest rewritten": (round) => writeOverlay(place, round),
    async "a timed grant"(round, _, client) {
      const file = join(root, "granted");
      writeFileSync(file, `${round}`);
      const read = async () => (await bash(client, `[ -e ${file} ] && cat ${file}`)).stdout;
      await toolcrib("grant", "bash", "--read", file, "--here", "--for", `${GRANT_SECONDS}s`);
      const ended = sleep(GRANT_SECONDS * 1000);
      assert.equal(await read(), `${round}`);
      await ended;
      assert.equal(await read(), "");
    },
  };
  return { gentle, rough };
}
