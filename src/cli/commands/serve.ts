import type { Command } from "commander";
import { serveMcpOnStdio } from "../../gateways/mcp/stdio.ts";
import { type CliCommand, logOf, siteOf, withHost } from "../command.ts";
import { wholeNumber } from "../numbers.ts";

interface Options {
  readOnly?: boolean;
  waitMs?: number;
  logLevel?: string;
}

export const serve: CliCommand = {
  name: "serve",
  summary: "Serve the tools to a coding agent: MCP on stdio.",
  examples: ["serve --workspace ~/code/app"],
  configure: (command) =>
    command
      .option("--read-only", "offer only read-only tools, and a bash that cannot write the workspace")
      .option("--wait-ms <ms>", "how long an MCP call runs before it becomes a job (default: 45000)", wholeNumber)
      .option("--log-level <level>", "debug, info, warn, error or silent (default: warn)")
      .action(run),
};

async function run(options: Options, command: Command): Promise<void> {
  const site = siteOf(command);
  await withHost({ site, readOnly: options.readOnly, log: logOf(site, options.logLevel, "warn") }, (host) =>
    serveMcpOnStdio(host, options.waitMs),
  );
  process.exit(0);
}
