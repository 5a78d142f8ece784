import { once } from "node:events";
import { createServer, type IncomingMessage, type ServerResponse } from "node:http";
import { createServer as createTlsServer } from "node:https";
import type { AddressInfo } from "node:net";
import type { Host } from "../../host/host.ts";
import { messageOf } from "../../protocol/errors.ts";
import {
  type Access,
  type Listening,
  MAX_OPEN_REQUESTS,
  nameRefusal,
  TOKEN_NEEDED,
  TOO_MANY_REQUESTS,
  tokenCheck,
} from "../access/access.ts";
import { cannotListen, formatAddress, type TcpAddress } from "../access/address.ts";
import { createEndpoint } from "./endpoint.ts";
import { refuse, sendJson } from "./messages.ts";

export async function serveHttp(host: Host, address: TcpAddress, access: Access, waitMs?: number): Promise<Listening> {
  const endpoint = createEndpoint(host, waitMs);
  const hasToken = tokenCheck(access);
  let open = 0;
  const route = async (request: IncomingMessage, response: ServerResponse): Promise<void> => {
    const { headers, url = "" } = request;
    const [path] = url.split("?");
    const foreign = nameRefusal(access, address, headers.host, headers.origin);
    if (foreign) return refuse(response, 403, foreign);
    if (path === "/healthz") return sendJson(response, 200, { status: "ok" });
    if (path !== "/mcp") return refuse(response, 404, "There is nothing here. MCP is at /mcp.");
    if (!hasToken((name) => headers[name]?.toString()))
      return refuse(response, 401, TOKEN_NEEDED, { "www-authenticate": 'Bearer realm="toolcrib"' });
    if (open >= MAX_OPEN_REQUESTS) return refuse(response, 429, TOO_MANY_REQUESTS, { "retry-after": "1" });
    open++;
    response.once("close", () => open--);
    await endpoint.handle(request, response);
  };
  const listener = (request: IncomingMessage, response: ServerResponse): void => {
    route(request, response).catch((error) => {
      host.log.warn({ gateway: "http" }, messageOf(error));
      if (response.headersSent) response.destroy();
      else refuse(response, 500, "The request could not be served. The server's log has the cause.");
    });
  };
  const server = access.tls ? createTlsServer(access.tls, listener) : createServer(listener);
  const close = async (): Promise<void> => {
    await endpoint.close();
    server.close();
    server.closeAllConnections();
  };
  try {
    await once(server.listen(address.port, address.host), "listening");
  } catch (error) {
    await close();
    throw cannotListen(address, error);
  }
  const { port } = server.address() as AddressInfo;
  return { address: `${access.tls ? "https" : "http"}://${formatAddress({ ...address, port })}/mcp`, close };
}
