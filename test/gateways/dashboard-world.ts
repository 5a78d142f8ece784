import { spawn } from "node:child_process";
import { once } from "node:events";
import { appendFileSync, mkdirSync } from "node:fs";
import { join } from "node:path";
import { createInterface } from "node:readline";
import { CLI, createWorld } from "../support/world.ts";

/** A world with `toolcrib ui` running in it. */
export async function startDashboard(flags = [], world = createWorld()) {
  const child = spawn(process.execPath, [CLI, "ui", "--json", ...flags], { cwd: world.workspace, env: world.env });
  const exited = once(child, "exit");
  const stop = () => {
    child.kill();
    return exited;
  };
  world.defer(stop);
  const [first] = await once(createInterface({ input: child.stdout }), "line");
  const url = new URL(JSON.parse(first).url);
  const state = join(world.home, ".local/state/toolcrib");
  mkdirSync(state, { recursive: true });
  const usual = { v: 1, time: new Date().toISOString(), workspace: world.workspace, event: "call", outcome: "ok" };
  const line = (entry) => `${JSON.stringify({ ...usual, toolbox: "bash", tool: "bash_run", ...entry })}\n`;
  const append = (text) => appendFileSync(join(state, "audit.jsonl"), text);
  return { world, url, state, stop, line, append };
}
