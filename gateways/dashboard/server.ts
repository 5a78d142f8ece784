import { randomBytes } from "node:crypto";
import { once } from "node:events";
import { createServer, type IncomingMessage } from "node:http";
import type { AddressInfo } from "node:net";
import type { Host } from "../../host/host.ts";
import { messageOf, ToolcribError } from "../../protocol/errors.ts";
import { tokenChecker } from "../../protocol/token.ts";
import { ACTIONS } from "./actions.ts";
import { CONTENT_POLICY, documentFor } from "./document.ts";
import { createRoutes } from "./routes.ts";

type Reply = [status: number, type: string, body: string];

const HEADERS = {
  "content-security-policy": CONTENT_POLICY,
  "cache-control": "no-store",
  "referrer-policy": "no-referrer",
  "x-content-type-options": "nosniff",
};

/** The token is never a cookie, which a browser would also send to every other port of this machine. */
export async function serveDashboard(
  host: Host,
  port: number,
  control: boolean,
): Promise<{ url: string; closed: Promise<unknown> }> {
  const token = randomBytes(24).toString("hex");
  const isToken = tokenChecker(token);
  const routes = createRoutes(host);

  async function answer(request: IncomingMessage): Promise<Reply> {
    const { host: name = "", origin, authorization } = request.headers;
    if (!/^(127\.0\.0\.1|localhost)(:\d+)?$/.test(name) || (origin && origin !== `http://${name}`)) {
      return [403, "text/plain", "This page answers only at 127.0.0.1 and localhost, and to no other site."];
    }
    const { pathname, searchParams } = new URL(request.url ?? "/", `http://${name}`);
    const hasHeader = isToken(authorization?.replace(/^Bearer /, ""));
    if (!hasHeader && !isToken(searchParams.get("token"))) {
      return [401, "text/plain", "The token is missing or old. Open the address that toolcrib ui printed."];
    }
    const asked = `${request.method} ${pathname}`;
    if (asked === "GET /") return [200, "text/html", documentFor(control)];
    const action = ACTIONS.get(asked);
    if (action) {
      if (!control) return [403, "text/plain", "This page is read-only. To act from it, run: toolcrib ui --control"];
      // No link and no form can set this header.
      if (!hasHeader || !origin)
        return [403, "text/plain", "An action needs the page's Origin, and the token as a header."];
      return [200, "application/json", JSON.stringify({ message: await action(host, request) })];
    }
    const route = routes.get(asked);
    if (!route) return [404, "text/plain", "There is nothing here. The page lives at /."];
    return [200, "application/json", JSON.stringify(await route(searchParams, request))];
  }

  const server = createServer(async (request, response) => {
    const [status, type, body] = await answer(request).catch((thrown): Reply => {
      const { code, message } = ToolcribError.from(thrown);
      return [code === "INVALID_ARGUMENT" ? 400 : code === "NOT_FOUND" ? 404 : 500, "text/plain", message];
    });
    response.writeHead(status, { ...HEADERS, "content-type": `${type}; charset=utf-8` }).end(body);
  });
  await once(server.listen(port, "127.0.0.1"), "listening").catch((error) => {
    const message = `Cannot listen on port ${port} (${messageOf(error)}). Choose another --port, or leave it out.`;
    throw new ToolcribError("INVALID_ARGUMENT", message);
  });
  const url = `http://127.0.0.1:${(server.address() as AddressInfo).port}/?token=${token}`;
  return { url, closed: once(server, "close") };
}
