import type { Command } from "commander";
import { type CliCommand, JSON_FLAG, type JsonOption, siteOf, usageError, withHost } from "../command.ts";
import { wholeNumber } from "../numbers.ts";
import { print } from "../terminal.ts";

export const ui: CliCommand = {
  name: "ui",
  summary: "Serve a page of what the agent did and what it waits for.",
  examples: ["ui", "ui --control", "ui --port 7420"],
  configure: (command) =>
    command
      .option("--port <port>", "a port on 127.0.0.1 (default: any free one)", wholeNumber)
      .option("--control", "let the page approve, decline, revoke and undo")
      .option(...JSON_FLAG)
      .action(run),
};

async function run(
  { port = 0, control = false, json }: JsonOption & { port?: number; control?: boolean },
  command: Command,
): Promise<void> {
  if (port > 65535) throw usageError(`${port} is not a port. Give --port a number up to 65535.`);
  const { serveDashboard } = await import("../../gateways/dashboard/server.ts");
  await withHost({ site: siteOf(command) }, async (host) => {
    const { url, closed } = await serveDashboard(host, port, control);
    const power = control ? "approve requests as you. Keep it from the agent" : "read the page";
    print(json ? JSON.stringify({ url }) : `Open ${url}\nAnyone with this address can ${power}. Ctrl-C stops it.`);
    await closed;
  });
}
