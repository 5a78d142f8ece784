import { StdioServerTransport, serveStdio } from "@modelcontextprotocol/server/stdio";
import type { Host } from "../../host/host.ts";
import { MAX_MESSAGE_BYTES } from "../../protocol/wire.ts";
import { createMcpServer } from "./server.ts";

/** Serves MCP on stdin and stdout. Resolves when the client has gone. */
export function serveMcpOnStdio(host: Host, waitMs?: number): Promise<void> {
  const transport = new StdioServerTransport(process.stdin, process.stdout, { maxBufferSize: MAX_MESSAGE_BYTES });
  return new Promise((resolve) => {
    serveStdio(
      () => {
        const server = createMcpServer(host, { gateway: "stdio", waitMs });
        const forget = host.onChange(() => server.sendToolListChanged().catch(() => {}));
        server.onclose = forget;
        return server;
      },
      { transport, onerror: (error) => host.log.warn({ gateway: "stdio" }, error.message) },
    );
    // The transport closes itself at the end of stdin, on a broken stdout, and on a message that is too large.
    const { onclose } = transport;
    transport.onclose = () => {
      onclose?.();
      resolve();
    };
  });
}
