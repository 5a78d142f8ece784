import type { IncomingMessage, OutgoingHttpHeaders, ServerResponse } from "node:http";
import { MAX_MESSAGE_BYTES } from "../../protocol/wire.ts";

const PARSE_ERROR = -32_700;
const SERVER_ERROR = -32_000;

export function sendJson(response: ServerResponse, status: number, body: object, headers?: OutgoingHttpHeaders): void {
  response.writeHead(status, { "content-type": "application/json", "cache-control": "no-store", ...headers });
  response.end(JSON.stringify(body));
}

/** In the JSON-RPC form, which MCP clients show to their user. */
export function refuse(response: ServerResponse, status: number, message: string, headers?: OutgoingHttpHeaders): void {
  sendJson(response, status, rpcError(SERVER_ERROR, message), headers);
}

/** Resolves to nothing when it has refused the body. */
export async function readJson(request: IncomingMessage, response: ServerResponse): Promise<unknown> {
  const chunks: Buffer[] = [];
  let size = 0;
  // The excess is read and dropped, because a client that is cut off while it writes never sees the refusal.
  for await (const chunk of request as AsyncIterable<Buffer>) {
    size += chunk.length;
    if (size <= MAX_MESSAGE_BYTES) chunks.push(chunk);
  }
  if (size > MAX_MESSAGE_BYTES) {
    refuse(response, 413, `The message is larger than ${MAX_MESSAGE_BYTES / 2 ** 20} MiB. Send less at a time.`);
    return undefined;
  }
  try {
    return JSON.parse(Buffer.concat(chunks).toString());
  } catch {
    sendJson(response, 400, rpcError(PARSE_ERROR, "The body is not JSON. Send one JSON-RPC message."));
    return undefined;
  }
}

function rpcError(code: number, message: string): object {
  return { jsonrpc: "2.0", id: null, error: { code, message } };
}
