import {
  type CallToolRequest,
  type CallToolResult,
  CLIENT_CAPABILITIES_META_KEY,
  CLIENT_INFO_META_KEY,
  type ClientCapabilities,
  type Implementation,
  type InputRequiredResult,
  ProtocolError,
  ProtocolErrorCode,
  ResourceNotFoundError,
  Server,
  type ServerContext,
} from "@modelcontextprotocol/server";
import type { Host } from "../../host/host.ts";
import { getPrompt, instructions, PROMPTS } from "../../host/prompts.ts";
import { AnswerPending, type Caller, readClaims } from "../../host/request.ts";
import { listResources, readResource } from "../../host/resources.ts";
import { ToolcribError } from "../../protocol/errors.ts";
import { isListed } from "../../protocol/tool-spec.ts";
import { VERSION } from "../../protocol/version.ts";
import { Asking } from "./asking.ts";
import { listedTool } from "./listing.ts";
import { startProgress } from "./progress.ts";

/** Clients drop a call at 60 s. */
export const DEFAULT_WAIT_MS = 45_000;

export interface McpOptions {
  gateway: "stdio" | "http";
  waitMs?: number;
}

/** An MCP server over the host, for either protocol era and either transport. */
export function createMcpServer(host: Host, options: McpOptions): Server {
  const server = new Server(
    { name: "toolcrib", version: VERSION },
    {
      instructions: instructions(host),
      // Each command of a script that needs approval is one round.
      inputRequired: { maxRounds: 100 },
      capabilities: { tools: { listChanged: true }, resources: {}, prompts: {} },
    },
  );
  server.setRequestHandler("tools/list", async () => ({
    // Output schemas would be half of a lean listing, and a result is structured without one.
    tools: (await host.tools())
      .filter(isListed)
      .map((tool) => listedTool(host.lean ? { ...tool, output_schema: undefined } : tool)),
  }));
  server.setRequestHandler("tools/call", (request, context) => callTool({ host, server, options }, request, context));
  server.setRequestHandler("resources/list", () => ({ resources: listResources(host) }));
  server.setRequestHandler("resources/templates/list", () => ({ resourceTemplates: [] }));
  server.setRequestHandler("resources/read", async ({ params: { uri } }) => {
    const text = await readResource(host, uri).catch((error) => {
      throw error instanceof ToolcribError && error.code === "NOT_FOUND"
        ? new ResourceNotFoundError(uri, error.message)
        : error;
    });
    return { contents: [{ uri, mimeType: "application/json", text }] };
  });
  server.setRequestHandler("prompts/list", () => ({ prompts: PROMPTS }));
  server.setRequestHandler("prompts/get", async ({ params }) => {
    const { description, text } = await getPrompt(host, params.name, params.arguments ?? {}).catch((error) => {
      throw new ProtocolError(ProtocolErrorCode.InvalidParams, String(error));
    });
    return { description, messages: [{ role: "user", content: { type: "text", text } }] };
  });
  return server;
}

async function callTool(
  { host, server, options }: { host: Host; server: Server; options: McpOptions },
  { params }: CallToolRequest,
  context: ServerContext,
): Promise<CallToolResult | InputRequiredResult> {
  const { mcpReq, sessionId, http } = context;
  const envelope: Record<string, unknown> = mcpReq.envelope ?? {};
  const client = (envelope[CLIENT_INFO_META_KEY] as Implementation | undefined) ?? server.getClientVersion();
  const { elicitation } =
    (envelope[CLIENT_CAPABILITIES_META_KEY] as ClientCapabilities | undefined) ?? server.getClientCapabilities() ?? {};
  const header = (name: string): string | undefined => http?.req?.headers.get(name) ?? undefined;
  const caller: Caller = {
    gateway: options.gateway,
    client: client?.name.slice(0, 100),
    session: sessionId,
    claimed: http && readClaims(header),
  };
  const asking = new Asking(context, caller);
  const canAsk = elicitation && (elicitation.form || !elicitation.url);
  const progress = startProgress(context);
  // A state belongs to the parent that came with it.
  const [traceparent, tracestate] = ["traceparent", "tracestate"]
    .map((name) => (mcpReq._meta?.traceparent ? mcpReq._meta[name] : header(name)))
    .map((value) => (typeof value === "string" ? value : undefined));
  try {
    const { data, text } = await host.call({
      tool: params.name,
      arguments: params.arguments ?? {},
      caller,
      signal: mcpReq.signal,
      waitMs: options.waitMs ?? DEFAULT_WAIT_MS,
      capOutput: true,
      traceparent,
      tracestate,
      approve: canAsk ? (question, manner) => asking.approve(question, manner) : undefined,
      resumes: asking.resumes,
      onOutput: progress?.onOutput,
      onProgress: progress?.onProgress,
    });
    return { content: [{ type: "text", text }], structuredContent: data };
  } catch (thrown) {
    if (thrown instanceof AnswerPending && asking.pending) return asking.pending;
    const error = ToolcribError.from(thrown);
    return {
      isError: true,
      content: [{ type: "text", text: String(error) }],
      _meta: { "toolcrib/error": error.toJSON() },
    };
  } finally {
    progress?.stop();
  }
}
