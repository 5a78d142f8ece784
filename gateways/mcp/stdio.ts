import { StdioServerTransport, serveStdio } from "@modelcontextprotocol/server/stdio";
import type { Host } from "../../host/host.ts";
import { listingBasis } from "../../host/listing-basis.ts";
import { warmUpShell } from "../../host/warm-up.ts";
import { MAX_MESSAGE_BYTES } from "../../protocol/wire.ts";
import { Watch } from "../../registry/watch.ts";
import { followOpening } from "./follow-opening.ts";
import { takeOpening } from "./opening.ts";
import { createMcpServer } from "./server.ts";

/** Serves MCP on stdin and stdout. Resolves when the client has gone. `files` decided how the host was made. */
export function serveMcpOnStdio(host: Host, waitMs?: number, files: string[] = []): Promise<void> {
  const opening = takeOpening();
  const given = new Watch();
  for (const file of files) given.content(file);
  let listChanged = (): void => {};
  if (opening.input.length > 0) process.stdin.unshift(opening.input);
  const transport = new StdioServerTransport(process.stdin, process.stdout, { maxBufferSize: MAX_MESSAGE_BYTES });
  return new Promise((resolve) => {
    serveStdio(
      () => {
        const server = createMcpServer(host, { gateway: "stdio", waitMs });
        listChanged = () => void server.sendToolListChanged().catch(() => {});
        server.onclose = host.onChange(listChanged);
        return server;
      },
      { transport, onerror: (error) => host.log.warn({ gateway: "stdio" }, error.message) },
    );
    followOpening(transport, opening, {
      basis() {
        const basis = listingBasis(host.site, host.registry);
        basis?.include(given);
        return basis;
      },
      onListed(isStale) {
        if (isStale) listChanged();
        void warmUpShell(host);
        host.undo.warmUp(0);
      },
    });
    // The transport closes itself at the end of stdin, on a broken stdout, and on a message that is too large.
    const { onclose } = transport;
    transport.onclose = () => {
      onclose?.();
      resolve();
    };
  });
}
