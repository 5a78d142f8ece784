import { randomUUID } from "node:crypto";
import type { IncomingMessage, ServerResponse } from "node:http";
import { NodeStreamableHTTPServerTransport } from "@modelcontextprotocol/node";
import { isInitializeRequest, type Server } from "@modelcontextprotocol/server";
import type { Host } from "../../host/host.ts";
import { isFields } from "../../protocol/wire.ts";
import { refuse } from "./messages.ts";

interface Session {
  transport: NodeStreamableHTTPServerTransport;
  server: Server;
  openRequests: number;
}

export const MAX_SESSIONS = 256;

/** Serves 2025 clients. Their cancellations and answers come as separate requests, which only a session can match up. */
export class Sessions {
  /** Least recently used first. */
  private readonly byId = new Map<string, Session>();
  private readonly host: Host;
  private readonly createServer: () => Server;

  constructor(host: Host, createServer: () => Server) {
    this.host = host;
    this.createServer = createServer;
  }

  async handle(request: IncomingMessage, response: ServerResponse, body: unknown): Promise<void> {
    const id = request.headers["mcp-session-id"];
    if (typeof id !== "string") return this.begin(request, response, body);
    const session = this.byId.get(id);
    if (!session) return refuse(response, 404, "This session has ended. Send initialize to start another.");
    this.byId.delete(id);
    this.byId.set(id, session);
    session.openRequests++;
    response.once("close", () => session.openRequests--);
    await session.transport.handleRequest(request, response, body);
    // A cancelled request gets no response, so its stream would stay open for as long as the session.
    const cancelled = cancelledRequest(body);
    if (cancelled !== undefined) session.transport.closeSSEStream(cancelled);
  }

  toolsChanged(): void {
    for (const { server } of this.byId.values()) server.sendToolListChanged().catch(() => {});
  }

  async close(): Promise<void> {
    await Promise.all([...this.byId.values()].map(({ server }) => server.close()));
  }

  private async begin(request: IncomingMessage, response: ServerResponse, body: unknown): Promise<void> {
    if (!isInitializeRequest(body)) {
      return refuse(response, 400, "Send initialize first, and then its Mcp-Session-Id header with every request.");
    }
    if (this.byId.size >= MAX_SESSIONS && !(await this.endOneIdle())) {
      return refuse(
        response,
        429,
        `${MAX_SESSIONS} sessions are in use, which is the limit. Close one, and try again.`,
      );
    }
    const id = randomUUID();
    const server = this.createServer();
    const transport: NodeStreamableHTTPServerTransport = new NodeStreamableHTTPServerTransport({
      sessionIdGenerator: () => id,
      onsessioninitialized: () => void this.byId.set(id, { transport, server, openRequests: 0 }),
    });
    server.onclose = () => {
      this.byId.delete(id);
      // Nobody else could ever read or stop them.
      this.host.jobs.cancelAll("The session ended.", (job) => job.request.caller.session === id);
    };
    await server.connect(transport);
    await transport.handleRequest(request, response, body);
  }

  /** Many clients leave without ending their session. */
  private async endOneIdle(): Promise<boolean> {
    const idle = [...this.byId.values()].find(({ openRequests }) => openRequests === 0);
    await idle?.server.close();
    return idle !== undefined;
  }
}

function cancelledRequest(body: unknown): string | number | undefined {
  if (!isFields(body) || body.method !== "notifications/cancelled" || !isFields(body.params)) return undefined;
  const { requestId } = body.params;
  return typeof requestId === "string" || typeof requestId === "number" ? requestId : undefined;
}
