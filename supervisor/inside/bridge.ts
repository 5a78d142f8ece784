// Runs inside each sandbox. It is preloaded into a toolbox that is a Node program, and is the parent of any other.
import { spawn } from "node:child_process";
import { readFileSync } from "node:fs";
import { constants } from "node:os";
import { serveLoopback } from "../../protocol/loopback.ts";
import { arrangeHome } from "./home.ts";
import { localhost, ownLoopback, relay } from "./loopback.ts";
import { BRIDGE_VARIABLE, type BridgeSettings } from "./settings.ts";

/** Longer than the host waits before its own SIGKILL. It matters only when the host is gone. */
const ORPHAN_MS = 4000;

const file = process.env[BRIDGE_VARIABLE];
delete process.env[BRIDGE_VARIABLE];
if (file) start(JSON.parse(readFileSync(file, "utf8")));

function start({ title, outbound, inbound, loopback, command, ...home }: BridgeSettings): void {
  // Agents stop dev servers with `pkill node`.
  process.title = title;
  arrangeHome(process.env.HOME ?? "", home);
  for (const { port, socket } of outbound) {
    relay({ path: socket }, report).listen(port, "127.0.0.1");
    // A machine may have no IPv6.
    relay({ path: socket }).listen(port, "::1");
  }
  for (const { port, socket } of inbound) relay(localhost(port), report).listen(socket);
  if (loopback) serveLoopback(ownLoopback).on("error", report).listen(loopback).unref();
  const toolbox = command ? startToolbox(command) : process.pid;
  // The host closes stdin to ask for a stop. It cannot send the signal itself, because bwrap would not pass it on.
  process.stdin
    .on("error", () => {})
    .on("close", () => {
      process.kill(toolbox, "SIGTERM");
      setTimeout(() => process.kill(0, "SIGKILL"), ORPHAN_MS).unref();
    });
  process.stdin.resume().unref();
}

function report(error: Error): void {
  process.stderr.write(`A port is not forwarded: ${error.message}\n`);
}

function startToolbox([program, ...args]: [string, ...string[]]): number {
  const child = spawn(program, args, { stdio: ["pipe", "inherit", "inherit"] });
  child.on("error", (error) => {
    process.stderr.write(`Cannot start ${program}: ${error.message}\n`);
    process.exit(127);
  });
  child.on("exit", (code, signal) => process.exit(code ?? 128 + (signal ? constants.signals[signal] : 0)));
  return child.pid ?? process.pid;
}
