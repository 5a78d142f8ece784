import { once } from "node:events";
import { createServer, type IncomingHttpHeaders, type IncomingMessage, type ServerResponse } from "node:http";
import { buffer } from "node:stream/consumers";
import { pipeline } from "node:stream/promises";
import { messageOf } from "../../../protocol/errors.ts";
import { Scrubber } from "../../../text/scrubber.ts";
import { ToolcribError } from "../../kit/index.ts";
import { parseJson } from "../command/api.ts";
import { apiOrigins, nameOf } from "../hosts.ts";
import { send } from "./agent.ts";
import { checkGraphql, checkMethod, checkRoute, isReading, type Permit, routeOf } from "./rules.ts";

export interface Relay extends Permit {
  token: string;
  onRefused(message: string): void;
}

interface Admitted {
  url: URL;
  headers: IncomingHttpHeaders;
  /** In the place of the request's own. */
  body?: string;
}

/** A response is read uncompressed, to find the token in it. */
const DROPPED = /^(host|authorization|cookie|accept-encoding|connection|keep-alive|proxy-.*|x-(http-)?method.*)$/;

/**
 * Serves gh's `http_unix_socket` for one call. gh has only a stand-in for the token, and no other way out, so each
 * request is checked here before the token is added. Returns the function that ends it.
 */
export async function startRelay(socket: string, relay: Relay): Promise<() => void> {
  /** Where the API's redirects and next pages lead, by `keyOf`. */
  const offered = new Map<string, URL>();
  const server = createServer({ requestTimeout: 0 }, async (request, response) => {
    try {
      const admitted = await admit(request, relay, offered);
      await forward(request, admitted, response, relay.token, (answer) => {
        // A download's host may lead on to another, but not back into the API.
        const links = linksOf(answer, admitted.url).filter((next) => isApi(relay, admitted.url) || !isApi(relay, next));
        for (const next of links) offered.set(keyOf(next), next);
      });
    } catch (error) {
      const isRefusal = error instanceof ToolcribError;
      const message = isRefusal ? error.message : `${request.headers.host} cannot be reached: ${messageOf(error)}`;
      if (isRefusal) relay.onRefused(message);
      if (response.headersSent) return void response.destroy();
      response
        .writeHead(isRefusal ? 403 : 502, { "content-type": "application/json" })
        .end(JSON.stringify({ message }));
    }
  });
  await once(server.listen(socket), "listening");
  return () => server.close().closeAllConnections();
}

async function admit(request: IncomingMessage, relay: Relay, offered: Map<string, URL>): Promise<Admitted> {
  const {
    method = "",
    url: path = "",
    headers: { host = "" },
  } = request;
  const headers = Object.fromEntries(Object.entries(request.headers).filter(([name]) => !DROPPED.test(name)));
  const origin = apiOrigins(relay.scope.host).find(({ hostname }) => hostname === nameOf(host));
  const followed = offered.get(keyOf(new URL(`https://${host}${path}`)));
  if (followed && !isApi(relay, followed) && isReading(method)) return { url: followed, headers };
  if (!origin || !path.startsWith("/"))
    throw new ToolcribError("DENIED", `gh reaches only the API of ${relay.scope.host} here, not ${host}.`);
  const url = new URL(origin.origin + path);
  const route = routeOf(relay.scope.host, url.pathname);
  headers.authorization = `token ${relay.token}`;
  if (route === "graphql" && method === "POST" && !url.search) {
    const parsed = parseJson(String(await buffer(request)));
    checkGraphql(relay, parsed);
    // Written anew, so that the server cannot read another query out of it than was checked.
    const { "content-length": _, "transfer-encoding": __, ...rest } = headers;
    return { url, headers: { ...rest, "content-type": "application/json" }, body: JSON.stringify(parsed) };
  }
  checkMethod(relay, method);
  // The API names a repository by its number in a next page, and after a rename.
  if (!followed) checkRoute(relay, method, route);
  return { url, headers };
}

async function forward(
  request: IncomingMessage,
  { url, headers, body }: Admitted,
  response: ServerResponse,
  token: string,
  onAnswer: (answer: IncomingMessage) => void,
): Promise<void> {
  const outgoing = send(url, { method: request.method, headers });
  response.once("close", () => response.writableFinished || outgoing.destroy());
  if (body === undefined) request.pipe(outgoing);
  else outgoing.end(body);
  const answer = await new Promise<IncomingMessage>((resolve, reject) => {
    outgoing.on("response", resolve).on("error", reject);
  });
  onAnswer(answer);
  const { "transfer-encoding": _, connection: __, ...rest } = answer.headers;
  // Of the same length, so that a Content-Length stays true.
  const standIn = "*".repeat(token.length);
  const scrubber = new Scrubber([{ secret: token, standIn }]);
  response.writeHead(answer.statusCode ?? 502, JSON.parse(JSON.stringify(rest).replaceAll(token, standIn)));
  async function* scrubbed(): AsyncGenerator<Buffer> {
    for await (const chunk of answer) yield scrubber.push(chunk);
    yield scrubber.end();
  }
  await pipeline(scrubbed, response);
}

function isApi({ scope }: Relay, url: URL): boolean {
  return apiOrigins(scope.host).some(({ origin }) => origin === url.origin);
}

/** None leads from TLS to plain HTTP. */
function linksOf({ headers: { location, link = "" } }: IncomingMessage, from: URL): URL[] {
  const pages = [...String(link).matchAll(/<([^>]+)>/g)].map(([, target = ""]) => target);
  return [...(location ? [location] : []), ...pages]
    .filter((target) => URL.canParse(target, from.href))
    .map((target) => new URL(target, from))
    .filter(({ protocol }) => protocol === "https:" || protocol === from.protocol);
}

/** The socket does not show which scheme gh meant. */
function keyOf({ hostname, pathname, search }: URL): string {
  return hostname + pathname + search;
}
