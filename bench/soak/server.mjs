// One toolcrib server over HTTP on loopback, and what can be read off it.
import { spawn } from "node:child_process";
import { on, once } from "node:events";
import { readdirSync } from "node:fs";
import { resolve } from "node:path";
import { Client } from "@modelcontextprotocol/sdk/client/index.js";
import { StreamableHTTPClientTransport } from "@modelcontextprotocol/sdk/client/streamableHttp.js";
import { ElicitRequestSchema } from "@modelcontextprotocol/sdk/types.js";
import { CLI } from "../../scripts/scratch.mjs";
import { readProc, tree } from "../processes.mjs";

const TOKEN = "a-token-for-the-soak-run";
const PRELOAD = ["--expose-gc", "--require", resolve("bench/report-heap.cjs")];

export async function startServer({ workspace, env }, onLog) {
  const child = spawn(process.execPath, [...PRELOAD, CLI, "serve", "--http", "127.0.0.1:0"], {
    cwd: workspace,
    env: { ...env, TOOLCRIB_TOKEN: TOKEN },
    stdio: ["ignore", "ignore", "pipe"],
  });
  process.prependListener("exit", () => child.kill("SIGKILL"));
  child.stderr.setEncoding("utf8").on("data", onLog);
  const printed = async (pattern) => {
    for await (const [text] of on(child.stderr, "data")) if (pattern.test(text)) return pattern.exec(text)[1];
  };
  const url = new URL("/mcp", await printed(/(http:\/\/127[\d.:]+)/));
  const toolbox = (name) => tree(child.pid).find((pid) => readProc(pid, "comm").trim() === `toolcrib-${name}`);
  const descriptors = (pid) => readdirSync(`/proc/${pid}/fd`).filter((fd) => readProc(pid, `fdinfo/${fd}`)).length;
  const reading = (pid) => ({
    pid,
    descriptors: descriptors(pid),
    megabytes: Math.round(/^RssAnon:\s*(\d+)/m.exec(readProc(pid, "status"))[1] / 1024),
  });
  return {
    toolbox,
    /** `approves` is asked each question. Without it, the client cannot be asked. */
    async connect(approves) {
      const client = new Client({ name: "soak", version: "1" }, { capabilities: approves ? { elicitation: {} } : {} });
      if (approves) {
        client.setRequestHandler(ElicitRequestSchema, ({ params }) => ({
          action: "accept",
          content: { approve: approves(params.message) },
        }));
      }
      const requestInit = { headers: { authorization: `Bearer ${TOKEN}` } };
      await client.connect(new StreamableHTTPClientTransport(url, { requestInit }));
      return client;
    },
    /** Nothing is restarted for it, so that a leak inside a toolbox shows. */
    async footprint() {
      child.kill("SIGUSR2");
      const live = Number(((await printed(/live bytes: (\d+)/)) / 2 ** 20).toFixed(1));
      const parts = { host: reading(child.pid), shell: reading(toolbox("shell")), git: reading(toolbox("git")) };
      return { processes: tree(child.pid).length, live, parts };
    },
    async stop() {
      child.kill();
      await once(child, "exit");
    },
  };
}
