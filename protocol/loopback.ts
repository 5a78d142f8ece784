// How a toolbox asks the host, and the host the shell's bridge, to use the shell's localhost. Each request is a
// connection to a unix socket that starts with one line of JSON each way.
import { connect, createServer, type Server, type Socket } from "node:net";
import { splice } from "../system/splice.ts";

export interface Listener {
  port: number;
  /** Resolves once the port is free. */
  close(): Promise<void>;
}

export interface Loopback {
  /** Leads each connection to a unix socket. Port 0 picks a free one. */
  listen(port: number, socket: string): Promise<Listener>;
  connect(port: number): Promise<Socket>;
}

const MAX_LINE = 2000;
const MAX_CONNECTIONS = 2048;
/** A script can stop the process that holds the bridge. */
const REPLY_MS = 10_000;

/** A listener lasts as long as the connection that asked for it, so none outlives its owner. */
export function serveLoopback(loopback: Loopback): Server {
  const server = createServer({ allowHalfOpen: true }, async (client) => {
    const gone = new Promise((resolve) => client.once("end", resolve).once("close", resolve));
    try {
      const { port, socket } = await readLine(client);
      if (!isPort(port)) throw new Error("that is no port");
      if (typeof socket !== "string") {
        const remote = await loopback.connect(port);
        if (client.destroyed) return void remote.destroy();
        writeLine(client, { port });
        return splice(client, remote);
      }
      const listener = await loopback.listen(port, socket);
      writeLine(client.resume(), { port: listener.port });
      await gone;
      await listener.close();
    } catch (error) {
      writeLine(client.resume(), { error: (error as Error).message.slice(0, MAX_LINE / 8) });
    }
    client.end();
  });
  server.maxConnections = MAX_CONNECTIONS;
  return server;
}

export function loopbackAt(path: string): Loopback {
  async function request(message: { port: number; socket?: string }): Promise<[Socket, number]> {
    const server = connect({ path, allowHalfOpen: message.socket === undefined });
    writeLine(server, message);
    const { port, error } = await readLine(server);
    if (isPort(port)) return [server, port];
    server.destroy();
    throw new Error(String(error));
  }
  return {
    connect: async (port) => (await request({ port }))[0],
    async listen(wanted, socket) {
      const [lease, port] = await request({ port: wanted, socket });
      const closed = new Promise<void>((resolve) => lease.resume().once("close", () => resolve()));
      const close = (): Promise<void> => {
        lease.setTimeout(REPLY_MS, () => lease.destroy()).end();
        return closed;
      };
      return { port, close };
    },
  };
}

function isPort(value: unknown): value is number {
  return typeof value === "number" && Number.isInteger(value) && value >= 0 && value <= 65535;
}

function writeLine(socket: Socket, message: object): void {
  socket.write(`${JSON.stringify(message)}\n`);
}

/** What follows the line stays unread. */
async function readLine(socket: Socket): Promise<Record<string, unknown>> {
  const timer = setTimeout(() => socket.destroy(new Error("no answer came")), REPLY_MS);
  const line = new Promise<string>((resolve, reject) => {
    let head = Buffer.alloc(0);
    const take = (chunk: Buffer): void => {
      head = Buffer.concat([head, chunk]);
      const end = head.indexOf("\n");
      if (end < 0 && head.length > MAX_LINE) socket.destroy(new Error("the line is too long"));
      if (end < 0) return;
      socket.pause().off("data", take);
      socket.unshift(head.subarray(end + 1));
      resolve(head.toString("utf8", 0, end));
    };
    const lost = (): void => reject(new Error("the connection was closed"));
    socket.on("data", take).on("error", reject).once("end", lost).once("close", lost);
  });
  try {
    return { ...JSON.parse(await line) };
  } catch (error) {
    socket.destroy();
    throw error;
  } finally {
    clearTimeout(timer);
  }
}
