import type { IncomingMessage, ServerResponse } from "node:http";
import { toNodeHandler, toWebRequest } from "@modelcontextprotocol/node";
import { createMcpHandler, isLegacyRequest, type Server } from "@modelcontextprotocol/server";
import type { Host } from "../../host/host.ts";
import { createMcpServer } from "../mcp/server.ts";
import { readJson } from "./messages.ts";
import { Sessions } from "./sessions.ts";

export interface Endpoint {
  handle(request: IncomingMessage, response: ServerResponse): Promise<void>;
  close(): Promise<void>;
}

/** MCP Streamable HTTP: sessions for 2025 clients, and a server for each request for 2026-07-28 ones. */
export function createEndpoint(host: Host, waitMs?: number): Endpoint {
  const createServer = (): Server => createMcpServer(host, { gateway: "http", waitMs });
  const onerror = (error: Error): void => host.log.debug({ gateway: "http" }, error.message);
  const sessions = new Sessions(host, createServer);
  const modern = createMcpHandler(createServer, { legacy: "reject", onerror });
  const handleModern = toNodeHandler(modern, { onerror });
  const forget = host.onChange(() => {
    sessions.toolsChanged();
    modern.notify.toolsChanged();
  });
  return {
    async handle(request, response) {
      if (request.method !== "POST") return sessions.handle(request, response, undefined);
      const body = await readJson(request, response);
      if (body === undefined) return;
      const legacy = await isLegacyRequest(await toWebRequest(request, body), body);
      await (legacy ? sessions.handle(request, response, body) : handleModern(request, response, body));
    },
    async close() {
      forget();
      await Promise.all([sessions.close(), modern.close()]);
    },
  };
}
