import { spawn } from "node:child_process";
import { once } from "node:events";
import { existsSync, readFileSync } from "node:fs";
import { dirname, join } from "node:path";
import { Client, StreamableHTTPClientTransport } from "@modelcontextprotocol/client";
import { Client as OldClient } from "@modelcontextprotocol/sdk/client/index.js";
import { StreamableHTTPClientTransport as OldTransport } from "@modelcontextprotocol/sdk/client/streamableHttp.js";
import { ElicitRequestSchema } from "@modelcontextprotocol/sdk/types.js";
import { CLI, DIST, writeFile } from "../support/world.ts";

export const TOKEN = "a-token-for-these-tests";
export const ERAS = ["2025", "2026-07-28"];
export const ANY_PORT = "127.0.0.1:0";

/** A script that says when it has started, and one that exits with 0 for as long as it lives. */
export const sleeper = (name) => ({
  command: `echo $$ > ${name}.pid; exec sleep 300`,
  alive: `kill -0 $(cat ${name}.pid)`,
  started: (world) => existsSync(join(world.workspace, `${name}.pid`)),
});

/** Starts a command that runs until the world is disposed of. */
export function startCli(world, args, env = {}) {
  const child = spawn(process.execPath, [CLI, ...args], { cwd: world.workspace, env: { ...world.env, ...env } });
  const closed = once(child, "close");
  const stop = (signal = "SIGTERM") => {
    child.kill(signal);
    return closed;
  };
  const running = { child, closed, stop, stdout: "", stderr: "" };
  for (const stream of ["stdout", "stderr"])
    child[stream].setEncoding("utf8").on("data", (text) => (running[stream] += text));
  world.defer(stop);
  return running;
}

/** Starts `toolcrib serve` and waits for its addresses. */
export async function serve(world, args, env = {}) {
  const server = startCli(world, ["serve", ...args], { TOOLCRIB_TOKEN: TOKEN, ...env });
  await new Promise((resolve, reject) => {
    server.child.stderr.on("data", () => /listening on .*\n/.test(server.stderr) && resolve());
    server.closed.then(() => reject(new Error(server.stderr)));
  });
  const address = (what) => new RegExp(`${what} listening on (.*)`).exec(server.stderr)?.[1];
  return Object.assign(server, { url: address("MCP"), grpc: address("gRPC") });
}

/** A client of the 2026-07-28 protocol that is not connected yet. `ask` answers elicitations. */
export function modernClient(ask) {
  const client = new Client(
    { name: "test", version: "1" },
    { capabilities: ask ? { elicitation: { form: {} } } : {}, versionNegotiation: { mode: { pin: "2026-07-28" } } },
  );
  if (ask) client.setRequestHandler("elicitation/create", ({ params }) => ask(params.message));
  return client;
}

export function oldClient(ask) {
  const client = new OldClient({ name: "test", version: "1" }, { capabilities: ask ? { elicitation: {} } : {} });
  if (ask) client.setRequestHandler(ElicitRequestSchema, ({ params }) => ask(params.message));
  return client;
}

export async function connectHttp(world, url, era, { headers = {}, ask } = {}) {
  const old = era === "2025";
  const client = old ? oldClient(ask) : modernClient(ask);
  const requestInit = { headers: { authorization: `Bearer ${TOKEN}`, ...headers } };
  const transport = new (old ? OldTransport : StreamableHTTPClientTransport)(new URL(url), { requestInit });
  world.defer(() => client.close());
  await client.connect(transport);
  const raw = (name, given = {}, options = {}) =>
    client.callTool({ name, arguments: given }, ...(old ? [undefined, options] : [options]));
  const call = async (...parameters) => (await raw(...parameters)).structuredContent;
  return { client, transport, raw, call, bash: (command, more) => call("bash_run", { command, ...more }) };
}

export const auditPath = (world) => join(world.home, ".local/state/toolcrib/audit.jsonl");

export function auditOf(world) {
  const text = existsSync(auditPath(world)) ? readFileSync(auditPath(world), "utf8") : "";
  return text
    .split("\n")
    .slice(0, -1)
    .map((line) => JSON.parse(line));
}

/** A second toolbox: it owns `widget`, shows the claims that its handler gets, and can crash. */
export function addWidgetToolbox(world) {
  const manifest = world.overlay(
    "widget",
    'version: 1.0.0\ndescription: Widgets.\nrun: [node, "${TOOLBOX_DIR}/main.mjs"]\ncanonical_for: [widget]',
  );
  writeFile(
    join(dirname(manifest), "main.mjs"),
    `import { defineTool, serveToolbox, z } from ${JSON.stringify(join(DIST, "kit.js"))};
    const tool = (name, tags, run) =>
      defineTool({ name, tags, run, summary: name, input: z.object({}), output: z.looseObject({}) });
    serveToolbox({
      name: "widget",
      version: "1.0.0",
      canonicalFor: ["widget"],
      tools: [tool("claims", ["read-only"], (_, { claimed }) => claimed), tool("crash", [], () => process.exit(1))],
      suggest: () => ({ calls: [{ tool: "widget_claims", arguments: {} }] }),
    });`,
  );
}

export const CLAIMS = {
  "x-user-id": "u1",
  "x-org-id": "o1",
  "x-roles": "dev,ops",
  "x-auth-id": "a1",
  "x-user-email": "ada@example.com",
  "x-user-name": "Ada",
};
