import type { CallToolResult, Client, Tool as ServerTool } from "@modelcontextprotocol/client";
import { messageOf } from "../../protocol/errors.ts";
import { type Fields, isFields, type ToolResult } from "../../protocol/wire.ts";
import { type ErrorCode, type Tool, ToolcribError } from "../kit/index.ts";

const DEFAULT_TIMEOUT_MS = 600_000;
const JSON_RPC_INVALID_PARAMS = -32602;

/** One of the server's tools. The server validates the arguments. */
export function wrappedTool(client: Client, tool: ServerTool, timeout = DEFAULT_TIMEOUT_MS): Tool {
  const text = (tool.description || tool.title || tool.name).trim();
  const summary = /^.*?(?:\.(?=\s)|$)/m.exec(text)?.[0] ?? text;
  return {
    name: tool.name,
    check: (_, input) => input,
    describe: (toolbox) => ({
      name: `${toolbox}.${tool.name}`,
      summary,
      description: text.slice(summary.length).trim(),
      tags: tagsOf(tool),
      input_schema: withoutDialect(tool.inputSchema),
      output_schema: tool.outputSchema?.type === "object" ? withoutDialect(tool.outputSchema) : undefined,
      examples: [],
    }),
    async call(input, context) {
      context.started();
      const result = await client
        .callTool(
          { name: tool.name, arguments: isFields(input) ? input : {} },
          {
            signal: context.signal,
            timeout,
            onprogress: ({ message, progress, total }) => context.progress(message ?? `${progress} of ${total ?? "?"}`),
          },
        )
        .catch((error) => {
          context.signal.throwIfAborted();
          throw failure(error, timeout);
        });
      return resultOf(result);
    },
  };
}

/** A hint that is absent has MCP's default, which is the cautious one. */
function tagsOf({ annotations = {} }: ServerTool): string[] {
  const { readOnlyHint = false, destructiveHint = true, idempotentHint = false, openWorldHint = true } = annotations;
  const tags = {
    "read-only": readOnlyHint,
    destructive: !readOnlyHint && destructiveHint,
    idempotent: idempotentHint,
    network: openWorldHint,
  };
  return Object.entries(tags).flatMap(([tag, applies]) => (applies ? [tag] : []));
}

function withoutDialect({ $schema: _, ...schema }: Fields): Fields {
  return schema;
}

function resultOf({ content, structuredContent, isError }: CallToolResult): ToolResult {
  const text = content.map(blockText).join("\n");
  if (isError) {
    const code: ErrorCode = text.includes("Input validation error") ? "INVALID_ARGUMENT" : "FAILED";
    throw new ToolcribError(code, text || "The server reported a failure and gave no reason.");
  }
  if (structuredContent === undefined) return { data: { text }, text };
  const data = isFields(structuredContent) ? structuredContent : { value: structuredContent };
  // Some clients show only the data, and nothing tells which of a server's words are advice.
  return { data: restates(text, data) ? data : { text, ...data }, text: text || JSON.stringify(data) };
}

function restates(text: string, data: Fields): boolean {
  const [whole, bare] = [JSON.stringify(data), (json: string): string => json.replace(/\s/g, "")];
  return whole.includes(JSON.stringify(text).slice(1, -1)) || bare(whole).includes(bare(text));
}

function blockText(block: CallToolResult["content"][number]): string {
  if (block.type === "text") return block.text;
  if (block.type === "resource_link") return block.uri;
  if (block.type !== "resource") return `[${block.mimeType}, not shown]`;
  return "text" in block.resource ? block.resource.text : `[${block.resource.uri}, not shown]`;
}

function failure(error: unknown, timeout: number): ToolcribError {
  const code = isFields(error) ? error.code : undefined;
  if (code === "REQUEST_TIMEOUT") {
    return new ToolcribError(
      "TIMEOUT",
      `The server did not answer within ${timeout} ms. The operator can raise mcp.timeout_ms.`,
    );
  }
  return new ToolcribError(code === JSON_RPC_INVALID_PARAMS ? "INVALID_ARGUMENT" : "FAILED", messageOf(error));
}
