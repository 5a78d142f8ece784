import type { Command } from "commander";
import { type CliCommand, JSON_FLAG, type JsonOption, siteOf, usageError, withHost } from "../command.ts";
import { wholeNumber } from "../numbers.ts";
import { print } from "../terminal.ts";

export const ui: CliCommand = {
  name: "ui",
  summary: "Serve a read-only page of the activity, the policies and the tools.",
  examples: ["ui", "ui --port 7420"],
  configure: (command) =>
    command
      .option("--port <port>", "a port on 127.0.0.1 (default: any free one)", wholeNumber)
      .option(...JSON_FLAG)
      .action(run),
};

async function run({ port = 0, json }: JsonOption & { port?: number }, command: Command): Promise<void> {
  if (port > 65535) throw usageError(`${port} is not a port. Give --port a number up to 65535.`);
  const { serveDashboard } = await import("../../gateways/dashboard/server.ts");
  await withHost({ site: siteOf(command) }, async (host) => {
    const { url, closed } = await serveDashboard(host, port);
    print(json ? JSON.stringify({ url }) : `Open ${url}\nAnyone with this address can read the page. Ctrl-C stops it.`);
    await closed;
  });
}
