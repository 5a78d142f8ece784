import { type Command, Option } from "commander";
import type { NetworkOptions } from "../../gateways/network.ts";
import type { Host } from "../../host/host.ts";
import { locateSite, type Site } from "../../registry/site.ts";
import { type CliCommand, logOf, siteOf, usageError, withHost } from "../command.ts";
import { wholeNumber } from "../numbers.ts";
import { clientName } from "../setup/client-names.ts";
import { findRegistration, registrationsFile } from "../setup/registrations.ts";

interface Options extends NetworkOptions {
  readOnly?: boolean;
  lean?: boolean;
  client?: string;
  logLevel?: string;
}

export const serve: CliCommand = {
  name: "serve",
  summary: "Serve the tools: MCP on stdio, or MCP over HTTP and gRPC.",
  examples: ["serve --workspace ~/code/app", "serve --http 127.0.0.1:0 --grpc unix:/tmp/toolcrib.sock"],
  configure: (command) =>
    command
      .option("--http <host:port>", "serve MCP over HTTP instead of stdio; the token is TOOLCRIB_TOKEN")
      .option("--grpc <host:port|unix:path>", "serve gRPC instead of stdio; the token is TOOLCRIB_TOKEN")
      .addOption(
        new Option("--compat <clients>", "on gRPC, give results the shapes that these clients expect").choices([
          "codefly",
        ]),
      )
      .option("--tls-cert <file>", "serve TLS with this PEM certificate")
      .option("--tls-key <file>", "the certificate's PEM key")
      .option("--insecure", "allow an address that is not loopback without TLS")
      .option(
        "--server-name <name>",
        "also accept <name> in Host and Origin (repeatable)",
        (name, all: string[] = []) => [...all, name],
      )
      .option("--read-only", "offer only read-only tools, and a bash that cannot write the workspace")
      .option("--lean", "list only bash's and the job tools; the others are commands in a script")
      .option(
        "--client <name>",
        "serve the workspace at or above this folder that was set up for this client, as it was",
      )
      .option("--wait-ms <ms>", "how long an MCP call runs before it becomes a job (default: 45000)", wholeNumber)
      .option("--log-level <level>", "debug, info, warn, error or silent (default: warn)")
      .action(run),
};

async function run(options: Options, command: Command): Promise<void> {
  const onNetwork = options.http !== undefined || options.grpc !== undefined;
  if (options.compat && options.grpc === undefined) throw usageError("--compat changes only gRPC. Add --grpc.");
  if (!onNetwork && (options.tlsCert || options.tlsKey || options.insecure || options.serverName))
    throw usageError("The TLS, --insecure and --server-name flags do nothing on stdio. Add --http or --grpc.");
  const { site, readOnly, lean } = servedBy(options, siteOf(command));
  await withHost({ site, readOnly, lean, log: logOf(site, options.logLevel, "warn") }, async (host) => {
    const token = site.env.TOOLCRIB_TOKEN;
    // Probes and credential helpers run outside any sandbox, and would inherit it.
    delete site.env.TOOLCRIB_TOKEN;
    host.undo.warmUp();
    if (onNetwork) return listenUntilSignal(host, options, token);
    const { serveMcpOnStdio } = await import("../../gateways/mcp/stdio.ts");
    return serveMcpOnStdio(host, options.waitMs, options.client ? [registrationsFile(site)] : []);
  });
  process.exit(0);
}

/** In a folder that was never set up, `--client` changes nothing. */
function servedBy({ client, readOnly, lean }: Options, site: Site): { site: Site; readOnly?: boolean; lean?: boolean } {
  const found = client && findRegistration(site, clientName(client));
  if (!found) return { site, readOnly, lean };
  const toolboxes = [...found.toolboxes, ...site.toolboxFolders];
  return {
    site: locateSite({ dist: site.dist, workspace: found.workspace, toolboxes }),
    readOnly: readOnly || found.read_only,
    lean: lean || found.lean,
  };
}

async function listenUntilSignal(host: Host, options: Options, token?: string): Promise<never> {
  const { serveOnNetwork } = await import("../../gateways/network.ts");
  const { http, grpc, generatedToken } = await serveOnNetwork(host, options, token);
  const lines = [
    generatedToken && `generated a token, shown only now: TOOLCRIB_TOKEN=${generatedToken}`,
    http && `MCP listening on ${http.address}`,
    grpc && `gRPC listening on ${grpc.address}`,
  ];
  process.stderr.write(lines.flatMap((line) => (line ? [`toolcrib: ${line}\n`] : [])).join(""));
  return new Promise(() => {});
}
