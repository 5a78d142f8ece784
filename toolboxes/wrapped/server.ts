import { Client, type Tool } from "@modelcontextprotocol/client";
import { StdioClientTransport } from "@modelcontextprotocol/client/stdio";
import { messageOf } from "../../protocol/errors.ts";
import { VERSION } from "../../protocol/version.ts";
import { planLaunch } from "./launch.ts";

export interface WrappedServer {
  client: Client;
  tools: Tool[];
  stop(): Promise<void>;
}

/** Below the host's wait for the handshake, so that the error names the server. */
const START_MS = 25_000;

/** Starts a stdio MCP server as a child, which puts it in this process's sandbox. */
export async function startServer(argv: string[]): Promise<WrappedServer> {
  const { command, args, cwd } = planLaunch(argv, process.cwd());
  const client = new Client({ name: "toolcrib", version: VERSION });
  const env = process.env as Record<string, string>;
  const tools: Tool[] = [];
  const signal = AbortSignal.timeout(START_MS);
  try {
    await client.connect(new StdioClientTransport({ command, args, cwd, env, stderr: "inherit" }), { signal });
    let cursor: string | undefined;
    do {
      const page = await client.listTools(cursor === undefined ? undefined : { cursor }, { signal });
      tools.push(...page.tools);
      cursor = page.nextCursor;
    } while (cursor);
  } catch (error) {
    throw new Error(
      `The MCP server ${command} did not list its tools (${messageOf(error)}). Check mcp.command, and that read_paths holds the server's files.`,
    );
  }
  // The host starts a toolbox again after it exits, and the server with it.
  client.onclose = () => {
    process.stderr.write(`The MCP server ${command} exited.\n`);
    process.exit(1);
  };
  return {
    client,
    tools,
    stop() {
      client.onclose = undefined;
      return client.close();
    },
  };
}
