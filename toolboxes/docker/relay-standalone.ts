// Runs in the relay container, which sits on a closed network. Its standard streams are its only link to the toolbox,
// and HTTP/2 lets them carry many connections, each with its own flow control.
import { createServer as createMultiplexer, type ServerHttp2Stream } from "node:http2";
import { connect, createServer, type Socket } from "node:net";
import { Duplex } from "node:stream";
import { splice } from "../../system/splice.ts";
import { SESSION_OPTIONS, SESSION_WINDOW } from "./ports/session-options.ts";

const MAX_CONNECTIONS = 512;

/** Connections from containers, until the toolbox accepts or refuses them. */
const waiting = new Map<string, Socket>();
let serial = 0;

createMultiplexer(SESSION_OPTIONS)
  .on("session", (session) => session.setLocalWindowSize(SESSION_WINDOW))
  .on("stream", (stream, headers) => {
    const [, verb, subject = "", host] = String(headers[":path"]).split("/");
    stream.on("error", () => {});
    if (verb === "listen") return listen(Number(subject), stream);
    const port = Number(subject);
    const socket =
      verb === "connect" ? connect({ host, port, allowHalfOpen: true, noDelay: true }) : waiting.get(subject);
    if (verb !== "connect") waiting.delete(subject);
    stream.respond();
    if (socket && verb !== "refuse") return splice(stream, socket);
    socket?.destroy();
    stream.close();
  })
  .emit("connection", Duplex.from({ readable: process.stdin, writable: process.stdout }));

// So the container ends with its toolbox, even one that was killed.
process.stdin.on("close", () => process.exit());

/** Announces each connection as a line, with its number and its sender's address. */
function listen(port: number, stream: ServerHttp2Stream): void {
  const server = createServer({ allowHalfOpen: true, noDelay: true, pauseOnConnect: true }, (socket) => {
    waiting.set(
      String(++serial),
      socket.on("error", () => {}),
    );
    stream.write(`${serial} ${socket.remoteAddress}\n`);
  });
  server.maxConnections = MAX_CONNECTIONS;
  server.on("error", (error) => stream.destroy(error)).listen(port, "0.0.0.0", () => stream.respond());
}
